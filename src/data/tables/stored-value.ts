import { isMap, isSet } from 'node:util/types';
import { isRecord } from '../../core/index.js';
import {
  arrayReader,
  reviveSchemaOutput,
  type FieldSpec,
  type Models,
  type Property,
  type Reader,
} from '../../model/index.js';
import type { Row } from '../repositories/query.js';

const JSON_KINDS: readonly FieldSpec['kind'][] = [
  'json',
  'object',
  'array',
  'map',
  'union',
  'schema',
];

export const isJsonKind = ({ kind }: FieldSpec): boolean => JSON_KINDS.includes(kind);

/**
 * Whether every database can hold the value. PostgreSQL cannot hold U+0000, and no database can
 * hold half of a surrogate pair.
 */
export function isStorable(value: unknown): boolean {
  if (typeof value === 'string') return value.isWellFormed() && !value.includes('\0');
  return (
    typeof value !== 'object' ||
    value === null ||
    Object.entries(value).every((entry) => entry.every(isStorable))
  );
}

/**
 * Creates the reader that checks the stored properties of one object. `fillsDefaults` is false for
 * an update.
 */
export function recordReader(
  members: readonly { readonly property: Property; readonly check: Reader }[],
  fillsDefaults: boolean,
): Reader {
  return (input, run) => {
    if (!isRecord(input)) return run.fail('type', 'must be an object');
    const record: Row = {};
    for (const { property, check } of members) {
      const { name, spec, makeDefault } = property;
      let value = name in Object.prototype && !Object.hasOwn(input, name) ? undefined : input[name];
      if (value === undefined && fillsDefaults) {
        // `generate` takes an instance of the user's model, a type that is not known here.
        value = makeDefault ? makeDefault() : spec.options.generate?.(input as never);
      }
      const mark = run.size;
      if (value !== undefined) {
        record[name] = check(value, run);
      } else if (fillsDefaults && !spec.options.optional && spec.role === undefined) {
        run.fail('required', 'is required');
      }
      run.nest(mark, name);
    }
    return record;
  };
}

/**
 * Checks what code stores, by type and size. Formats and rules are for clients' input only: the
 * hash of a password need not pass the password's pattern.
 */
export function storageReader(spec: FieldSpec, models: Models): Reader {
  const { optional, nullable } = spec.options;
  const read = typeReader(spec, models);
  return (value, run) => {
    if (value === null) return optional || nullable ? null : run.fail('null', 'must not be null');
    const checked = read(value, run);
    if (!isStorable(checked)) {
      return run.fail('format', 'must not contain U+0000 or a lone surrogate');
    }
    if (isJsonKind(spec) && isLostInJson(checked)) {
      return run.fail(
        'type',
        'must not contain NaN, an infinity, a bigint, a Map or a Set, which JSON cannot hold',
      );
    }
    return checked;
  };
}

function isLostInJson(value: unknown): boolean {
  if (typeof value === 'number') return !Number.isFinite(value);
  if (typeof value !== 'object' || value === null) return typeof value === 'bigint';
  if ('toJSON' in value) return false;
  return isMap(value) || isSet(value) || Object.values(value).some(isLostInJson);
}

function typeReader(spec: FieldSpec, models: Models): Reader {
  if (spec.kind === 'object') {
    // The reader is compiled on first use, because a model can contain itself.
    let read: Reader | undefined;
    const members = (): Parameters<typeof recordReader>[0] =>
      models
        .describe(spec.target())
        .properties.filter(
          (property) => property.spec.role !== 'computed' && !property.spec.relation,
        )
        .map((property) => ({
          property,
          check: storageReader(
            property.inference ? { kind: 'json', options: { nullable: true } } : property.spec,
            models,
          ),
        }));
    return (value, run) => (read ??= recordReader(members(), true))(value, run);
  }
  if (spec.kind === 'array') return arrayReader(spec, storageReader(spec.item, models));
  if (isJsonKind(spec)) return (value) => value;
  const { min, max, maxLength, scale, precision } = spec.options;
  const options = { min, max, scale, precision, ...(maxLength !== undefined && { maxLength }) };
  return models.readers.input({ ...spec, options }, { view: 'create', text: false });
}

/** Gives stored JSON its classes and dates back, and the defaults of fields that are newer than it. */
export function revive(spec: FieldSpec, value: unknown, models: Models): unknown {
  if (spec.kind === 'datetime' && typeof value === 'string') return new Date(value);
  if (spec.kind === 'schema') return reviveSchemaOutput(spec.schema, value);
  if (spec.kind === 'array' && Array.isArray(value)) {
    return value.map((item) => revive(spec.item, item, models));
  }
  if (spec.kind !== 'object' || !isRecord(value)) return value;
  const { target, properties } = models.describe(spec.target());
  const instance = new target() as Row;
  for (const { name, spec: inner, makeDefault } of properties) {
    if (Object.hasOwn(value, name)) instance[name] = revive(inner, value[name], models);
    else if (makeDefault) instance[name] = makeDefault();
  }
  return instance;
}
