import { isRecord, type Class } from '../core/index.js';
import type { ModelDescription } from './description.js';
import type { FieldSpec } from './field-spec.js';

/**
 * Converts a value to the form that a reader expects. An instance of the declared model gets its
 * wire keys, and the write-only fields that a row hides from `JSON.stringify`. Anything else stays
 * as it is.
 */
export function asInput(
  spec: FieldSpec,
  value: unknown,
  describe: (target: Class) => ModelDescription,
): unknown {
  if (spec.kind === 'array' && Array.isArray(value)) {
    return value.map((item) => asInput(spec.item, item, describe));
  }
  if (spec.kind !== 'object' || !isRecord(value) || typeof value.toJSON === 'function') {
    return value;
  }
  const { target, properties } = describe(spec.target());
  const input = { ...value };
  for (const property of properties) {
    const { name, spec: member } = property;
    const { key } = property.input;
    const isRenamed = key !== undefined && key !== name && value instanceof target;
    if (isRenamed || member.role === 'computed') Reflect.deleteProperty(input, name);
    if (member.role === 'computed' || !Object.hasOwn(value, name)) continue;
    input[isRenamed ? key : name] = asInput(member, value[name], describe);
  }
  return input;
}
