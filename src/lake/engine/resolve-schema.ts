import { isClass, isRecord, type Class } from '../../core/index.js';
import {
  DEFAULT_PRECISION,
  DEFAULT_SCALE,
  isModel,
  type FieldSpec,
  type Models,
} from '../../model/index.js';
import { invalidPipeline } from '../errors.js';
import { findDuplicate, Types, type Column, type ColumnType } from './column-type.js';

/** A list of columns, or a `@Model` class. */
export type TableSchema = readonly Column[] | Class;

const MAX_DEPTH = 32;

const TYPES_BY_FIELD_KIND: Partial<Record<FieldSpec['kind'], ColumnType>> = {
  integer: Types.int64,
  bigint: Types.int64,
  number: Types.float64,
  boolean: Types.boolean,
  date: Types.date,
  time: Types.time,
  datetime: Types.datetime(),
};

export function typeOfField(spec: FieldSpec, models: Models, depth = 0): ColumnType {
  switch (spec.kind) {
    case 'decimal':
      return Types.decimal(
        spec.options.precision ?? DEFAULT_PRECISION,
        spec.options.scale ?? DEFAULT_SCALE,
      );
    case 'enum':
      if (spec.values.every((value) => typeof value === 'string')) return Types.enum(spec.values);
      return spec.values.every(Number.isInteger) ? Types.int64 : Types.string;
    case 'array':
      return Types.list(typeOfField(spec.item, models, depth));
    case 'map':
      return Types.map(Types.string, typeOfField(spec.item, models, depth));
    case 'object':
      return Types.struct(columnsOf(spec.target(), models, depth + 1));
    default:
      return TYPES_BY_FIELD_KIND[spec.kind] ?? Types.string;
  }
}

const isColumnLike = (value: unknown): boolean =>
  isRecord(value) &&
  typeof value.name === 'string' &&
  isRecord(value.type) &&
  typeof value.type.kind === 'string';

export function columnsOf(schema: TableSchema, models: Models, depth = 0): readonly Column[] {
  if (isClass(schema) && isModel(schema)) {
    if (depth > MAX_DEPTH) {
      throw invalidPipeline(
        `${schema.name} contains itself, which a column cannot.`,
        'Keep that part as JSON text.',
      );
    }
    return models
      .describe(schema)
      .properties.filter(({ spec }) => spec.role !== 'relation' && spec.role !== 'computed')
      .map(({ name, spec }) => ({
        name: spec.options.column ?? name,
        type: typeOfField(spec, models, depth),
        nullable: Boolean(spec.options.nullable) || Boolean(spec.options.optional),
      }));
  }
  if (!Array.isArray(schema) || !schema.every(isColumnLike)) {
    throw invalidPipeline(
      'A schema is neither a @Model class nor a list of columns.',
      "Write a column as { name: 'id', type: Types.int64 }.",
    );
  }
  const columns = schema as readonly Column[];
  const duplicate = findDuplicate(columns);
  if (duplicate) {
    throw invalidPipeline(`A schema has the column "${duplicate.name}" twice.`, 'Remove one.');
  }
  return columns;
}

/** The shape that `parseJson` parses into: a type, a model, or a list of one of those. */
export type JsonShape = ColumnType | Class | readonly [JsonShape];

export function typeOfJson(shape: JsonShape, models: Models): ColumnType {
  if ('kind' in shape) return shape;
  return isClass(shape)
    ? Types.struct(columnsOf(shape, models))
    : Types.list(typeOfJson(shape[0], models));
}
