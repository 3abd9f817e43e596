import { MetadataKey, type Class } from '../core/index.js';
import type { FieldSpec } from './field-spec.js';
import { defineField } from './field-value.js';

const INLINE = new MetadataKey<true>('inline');

/** A nameless model, for a shape such as `{ user: User }`. OpenAPI writes it in place. */
export function inlineModel(fields: readonly (readonly [string, FieldSpec])[]): Class {
  // eslint-disable-next-line @typescript-eslint/no-extraneous-class -- its fields are metadata
  const target = class {};
  Object.defineProperty(target, 'name', {
    value: `{ ${fields.map(([name]) => name).join(', ')} }`,
  });
  for (const [name, spec] of fields) {
    defineField(spec)(target.prototype as Record<string, unknown>, name);
  }
  INLINE.set(target, true);
  return target;
}

export const isInline = (target: Class): boolean => INLINE.get(target) === true;
