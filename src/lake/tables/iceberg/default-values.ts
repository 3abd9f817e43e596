// The values of `initial-default` and `write-default`, which the specification's appendix D writes
// as JSON.
import { isRecord } from '../../../core/index.js';
import type { Session } from '../../engine/session.js';
import { invalidTable } from '../../errors.js';
import { exactJson } from './exact-json.js';
import { hasValue, typeOf } from './field-types.js';
import type { Field, FieldType } from './metadata.js';

type DefaultKind = 'initial-default' | 'write-default';

const isBytes = (type: FieldType): boolean =>
  typeof type === 'string' && /^(binary|fixed)/.test(type);

/** Rewrites a default with structs keyed by name and not by id, and with maps as objects. */
function plainJson(value: unknown, type: FieldType, kind: DefaultKind): unknown {
  if (!hasValue(value)) return null;
  if (isBytes(type)) {
    throw invalidTable(
      `An Iceberg table has an ${kind} with bytes inside a struct, list or map, which Tenon cannot read.`,
      'Use another engine for it.',
    );
  }
  if (typeof type === 'string') return value;
  if (type.type === 'list') {
    return (value as unknown[]).map((item) => plainJson(item, type.element, kind));
  }
  if (type.type === 'map') {
    const { keys, values } = value as { keys: unknown[]; values: unknown[] };
    return Object.fromEntries(
      keys.map((key, index) => [String(key), plainJson(values[index], type.value, kind)]),
    );
  }
  const byId = isRecord(value) ? value : {};
  return Object.fromEntries(
    type.fields.map((field) => [
      field.name,
      plainJson(byId[field.id] ?? field[kind], field.type, kind),
    ]),
  );
}

/** Returns SQL for one of a field's defaults. The field must have that default. */
export function defaultSql(session: Session, field: Field, kind: DefaultKind): string {
  const value = field[kind];
  const type = typeOf(field.type);
  if (isBytes(field.type)) return session.literal(Buffer.from(String(value), 'hex'), type);
  if (typeof field.type === 'string') return session.literal(String(value), type);
  const json = session.literal(exactJson(plainJson(value, field.type, kind)));
  return session.parseJson(json, { name: field.name, type }, `The ${kind}`);
}
