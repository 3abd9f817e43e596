import {
  lineage,
  MetadataKey,
  type AbstractClass,
  type Class,
  type InjectionToken,
} from '../core/index.js';

/** A dependency that a decorator or base class needs, and that the constructor knows nothing of. */
export interface Attachment {
  /** The name that a boot problem gives to whatever asks for the dependency. */
  readonly member: string;
  /**
   * Returns the token to inject. `target` is the class being constructed, which may be a subclass.
   */
  readonly token: (target: Class) => InjectionToken;
  readonly attach: (instance: object, dependency: never) => unknown;
}

const ATTACHMENTS = new MetadataKey<Attachment[]>('attachments');

/** Makes the container give one more dependency to each new instance of the class or a subclass. */
export function attachTo(target: AbstractClass, attachment: Attachment): void {
  ATTACHMENTS.ensure(target, () => []).push(attachment);
}

export function attachmentsOf(target: Class): Attachment[] {
  return lineage(target).flatMap((ancestor) => ATTACHMENTS.get(ancestor) ?? []);
}
