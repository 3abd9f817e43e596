import { isDeepStrictEqual } from 'node:util';
import { mapLeaves, Types, type Column, type ColumnType } from '../../engine/column-type.js';
import { invalidTable } from '../../errors.js';
import { storedLeafType } from '../stored-types.js';
import type { Field, FieldType, Metadata } from './metadata.js';

/**
 * The table property that holds, by field id, the original types that Iceberg has none like. The
 * number is the version of that JSON.
 */
export const ORIGINAL_TYPES = 'tenon.types.1';

const PRIMITIVE_TYPES = new Map<string, ColumnType>([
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

/**
 * Returns the nearest type that Iceberg has. A time is text, since Spark cannot open a table that
 * has one.
 */
export const storedType = (type: ColumnType): ColumnType =>
  mapLeaves(type, (leaf) =>
    leaf.kind === 'int8' || leaf.kind === 'int16' ? Types.int32 : storedLeafType(leaf),
  );

export function primitiveName(type: ColumnType): string {
  if (type.kind === 'decimal') return `decimal(${type.precision}, ${type.scale})`;
  const [name = 'string'] =
    [...PRIMITIVE_TYPES].find(([, known]) => isDeepStrictEqual(known, type)) ?? [];
  return name;
}

/** Returns the fields inside a type. A list's item, and a map's key and value, are fields too. */
export function fieldsIn(type: FieldType): readonly Field[] {
  if (typeof type === 'string') return [];
  if (type.type === 'struct') return type.fields;
  if (type.type === 'list') {
    const { 'element-id': id, 'element-required': required } = type;
    return [{ id, name: 'element', required, type: type.element }];
  }
  return [
    { id: type['key-id'], name: 'key', required: true, type: type.key },
    { id: type['value-id'], name: 'value', required: type['value-required'], type: type.value },
  ];
}

/** Lists every field at any depth, each with its dotted path. */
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
      : PRIMITIVE_TYPES.get(type.replace(/^fixed\[\d+\]$/, 'binary'));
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

/** Two types are stored alike if they agree in these members. Nullability is not among them. */
const SHAPE_MEMBERS = [
  'kind',
  'precision',
  'scale',
  'timeZone',
  'item',
  'key',
  'fields',
  'name',
  'type',
];

const shapeOf = (type: ColumnType): string => JSON.stringify(type, SHAPE_MEMBERS);

/**
 * Returns the type that Tenon wrote the column with, unless another writer has changed it since.
 */
export function originalType({ id, type }: Field, { properties }: Metadata): ColumnType {
  const plain = typeOf(type);
  const recorded = JSON.parse(properties[ORIGINAL_TYPES] ?? '{}') as Partial<
    Record<number, ColumnType>
  >;
  const original = recorded[id];
  return original && shapeOf(storedType(original)) === shapeOf(plain) ? original : plain;
}
