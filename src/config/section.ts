import { markSupplied } from '../container/index.js';
import { MetadataKey, type Class } from '../core/index.js';
import { Model } from '../model/index.js';

const SECTION = new MetadataKey<string>('config-section');

/**
 * Makes a class's fields one section of the settings. It is checked at boot, frozen, and injected.
 *
 * @example
 * @Config('mail')
 * class MailConfig {
 *   @Field.string() host!: string;
 *   @Field.secret() password!: Secret;
 * }
 */
export function Config(section: string): (target: Class) => void {
  return (target) => {
    Model()(target);
    markSupplied(target);
    SECTION.set(target, section);
  };
}

export const sectionOf = (target: unknown): string[] | undefined =>
  typeof target === 'function' ? SECTION.get(target)?.split('.') : undefined;
