import { isDeepStrictEqual } from 'node:util';
import { mapLeaves, Types, type Column, type ColumnType } from '../../engine/column-type.js';
import { invalidTable } from '../../errors.js';
import type { Field, FieldType, Metadata } from './metadata.js';

/** A table property: by field id, the types that Iceberg has none like. The number is the version of that JSON. */
export const OWN_TYPES = 'tenon.types.1';

const NAMED = new Map<string, ColumnType>([
  ['boolean', Types.boolean],
  ['int', Types.int32],
  ['long', Types.int64],
  ['float', Types.float32],
  ['double', Types.float64],
  ['string', Types.string],
  ['binary', Types.binary],
  ['date', Types.date],
  ['time', Types.time],
  ['timestamptz', Types.datetime()],
  ['timestamp', Types.datetime({ timeZone: null })],
  ['uuid', Types.string],
]);

/** The nearest type that Iceberg has. A time is text, since Spark cannot open a table that has one. */
export const storedType = (type: ColumnType): ColumnType =>
  mapLeaves(type, (leaf) => {
    if (leaf.kind === 'datetime') {
      return Types.datetime({ timeZone: leaf.timeZone === null ? null : 'UTC' });
    }
    if (leaf.kind === 'int8' || leaf.kind === 'int16') return Types.int32;
    return leaf.kind === 'duration'
      ? Types.int64
      : /enum|categorical|time/.test(leaf.kind)
        ? Types.string
        : leaf;
  });

export const primitiveName = (type: ColumnType): string =>
  type.kind === 'decimal'
    ? `decimal(${type.precision}, ${type.scale})`
    : ([...NAMED].find(([, known]) => isDeepStrictEqual(known, type))?.[0] ?? 'string');

/** A list's item, and a map's key and value, are fields too. */
export function fieldsIn(type: FieldType): readonly Field[] {
  if (typeof type === 'string') return [];
  if (type.type === 'struct') return type.fields;
  return type.type === 'list'
    ? [
        {
          id: type['element-id'],
          name: 'element',
          required: type['element-required'],
          type: type.element,
        },
      ]
    : [
        { id: type['key-id'], name: 'key', required: true, type: type.key },
        { id: type['value-id'], name: 'value', required: type['value-required'], type: type.value },
      ];
}

/** Every field at any depth, each with the names that lead to it. */
export function allFields(fields: readonly Field[], prefix = ''): { field: Field; path: string }[] {
  return fields.flatMap((field) => [
    { field, path: prefix + field.name },
    ...allFields(fieldsIn(field.type), `${prefix}${field.name}.`),
  ]);
}

export const hasValue = (json: unknown): boolean => json !== undefined && json !== null;

export function typeOf(type: FieldType): ColumnType {
  if (typeof type === 'string') {
    const [, precision, scale] = /^decimal\((\d+), *(\d+)\)$/.exec(type) ?? [];
    const known = precision
      ? Types.decimal(Number(precision), Number(scale))
      : NAMED.get(type.replace(/^fixed\[\d+\]$/, 'binary'));
    if (known) return known;
    throw invalidTable(
      `An Iceberg table has the type ${type}, which Tenon cannot read.`,
      'Use an engine that has it.',
    );
  }
  if (type.type === 'list') {
    return {
      kind: 'list',
      item: typeOf(type.element),
      ...(type['element-required'] && { hasNoNulls: true }),
    };
  }
  if (type.type === 'map') {
    return {
      kind: 'map',
      key: typeOf(type.key),
      item: typeOf(type.value),
      ...(type['value-required'] && { hasNoNulls: true }),
    };
  }
  if (type.fields.length === 0) {
    throw invalidTable(
      'An Iceberg table has a struct with no fields, which Tenon cannot read.',
      'Drop the struct, or add a field to it.',
    );
  }
  const fields = type.fields.map((field): Column => ({
    name: field.name,
    type: typeOf(field.type),
    ...(field.required && { nullable: false }),
    ...(hasValue(field['write-default']) && { hasDefault: true }),
  }));
  return { kind: 'struct', fields };
}

/** The type that Tenon gave the column, unless another writer has changed it since. */
export function ownType({ id, type }: Field, { properties }: Metadata): ColumnType {
  const plain = typeOf(type);
  const own = (JSON.parse(properties[OWN_TYPES] ?? '{}') as Record<number, ColumnType | undefined>)[
    id
  ];
  const text = (given: ColumnType): string =>
    JSON.stringify(given, [
      'kind',
      'precision',
      'scale',
      'timeZone',
      'item',
      'key',
      'fields',
      'name',
      'type',
    ]);
  return own && text(storedType(own)) === text(plain) ? own : plain;
}
