import {
  lineage,
  MetadataKey,
  type AbstractClass,
  type Class,
  type InjectionToken,
} from '../core/index.js';

/** A dependency that a decorator or base class needs, and that the constructor knows nothing of. */
export interface Attachment {
  /** What asks for it, as a boot problem names it. */
  readonly member: string;
  /** Gets the class that is being made, which may be a subclass. */
  readonly token: (target: Class) => InjectionToken;
  readonly attach: (instance: object, dependency: never) => unknown;
}

const ATTACHMENTS = new MetadataKey<Attachment[]>('attachments');

/** Has the container hand each new instance of the class, or of a subclass, one more dependency. */
export function attachTo(target: AbstractClass, attachment: Attachment): void {
  ATTACHMENTS.ensure(target, () => []).push(attachment);
}

export function attachmentsOf(target: Class): Attachment[] {
  return lineage(target).flatMap((ancestor) => ATTACHMENTS.get(ancestor) ?? []);
}
