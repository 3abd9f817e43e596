import { isDeepStrictEqual } from 'node:util';
import { isRecord, messageOf } from '../../../core/index.js';
import {
  isNamed,
  mapLeaves,
  Types,
  type Column,
  type ColumnType,
} from '../../engine/column-type.js';
import { SPARK_TYPES, sparkTypeName } from '../../engine/spark-type-names.js';
import { invalidTable } from '../../errors.js';
import { originalTypeJson, storedLeafType } from '../stored-types.js';

export interface DeltaField {
  readonly name: string;
  readonly type: DeltaType;
  readonly nullable: boolean;
  readonly metadata?: Readonly<Record<string, unknown>>;
}

export interface DeltaStruct {
  readonly type: 'struct';
  readonly fields: readonly DeltaField[];
}

interface DeltaArray {
  readonly type: 'array';
  readonly elementType: DeltaType;
  readonly containsNull: boolean;
}

interface DeltaMap {
  readonly type: 'map';
  readonly keyType: DeltaType;
  readonly valueType: DeltaType;
  readonly valueContainsNull: boolean;
}

export type DeltaType = string | DeltaStruct | DeltaArray | DeltaMap;

/**
 * The key in a column's metadata for its original type, if Delta has none like it. The number is
 * the version of that JSON.
 */
const TENON_TYPE = 'tenon.type.1';

/** Returns the nearest type that Delta has. */
export const storedType = (type: ColumnType): ColumnType => mapLeaves(type, storedLeafType);

export interface NestedField {
  readonly field: DeltaField;
  /** The names that lead to the field. Inside a list or a map there is no such path. */
  readonly path: readonly string[] | undefined;
}

function* fieldsBelow(type: DeltaType, parent: NestedField['path']): Generator<NestedField> {
  if (typeof type === 'string') return;
  if (type.type === 'struct') {
    for (const field of type.fields) {
      const path = parent && [...parent, field.name];
      yield { field, path };
      yield* fieldsBelow(field.type, path);
    }
  } else if (type.type === 'array') {
    yield* fieldsBelow(type.elementType, undefined);
  } else {
    yield* fieldsBelow(type.keyType, undefined);
    yield* fieldsBelow(type.valueType, undefined);
  }
}

/** Lists every field of a schema, at any depth. */
export const fieldsIn = (schema: DeltaStruct): NestedField[] => [...fieldsBelow(schema, [])];

/** Checks whether a struct, list or map of the table has a void type inside it. */
export const hasNestedVoid = ({ fields }: DeltaStruct): boolean =>
  fields.some(
    ({ type }) => typeof type !== 'string' && /[tT]ype":"void"/.test(JSON.stringify(type)),
  );

/**
 * Converts a Delta type, or throws an error whose message names what Tenon cannot read. A void
 * column is read as text that is null.
 */
export function typeOf(type: DeltaType): ColumnType {
  if (typeof type === 'string') {
    const [, precision, scale] = /^decimal\((\d+), ?(\d+)\)$/.exec(type) ?? [];
    if (precision) return Types.decimal(Number(precision), Number(scale));
    const known = type === 'void' ? Types.string : SPARK_TYPES.get(type);
    if (known) return known;
    throw new Error(`the type ${type}`);
  }
  switch (isRecord(type) && type.type) {
    case 'struct': {
      const { fields } = type as DeltaStruct;
      if (!isFieldList(fields)) throw new Error('a struct with no fields');
      return Types.struct(
        fields.map((field) => ({
          name: field.name,
          type: typeOf(field.type),
          ...(!field.nullable && { nullable: false }),
        })),
      );
    }
    case 'array': {
      const { elementType, containsNull } = type as DeltaArray;
      return {
        kind: 'list',
        item: typeOf(elementType),
        ...(!containsNull && { hasNoNulls: true }),
      };
    }
    case 'map': {
      const { keyType, valueType, valueContainsNull } = type as DeltaMap;
      return {
        kind: 'map',
        key: typeOf(keyType),
        item: typeOf(valueType),
        ...(!valueContainsNull && { hasNoNulls: true }),
      };
    }
    default:
      throw new Error('an unknown type');
  }
}

function isFieldList(fields: unknown): boolean {
  return (
    Array.isArray(fields) &&
    fields.length > 0 &&
    fields.every((field) => isRecord(field) && typeof field.name === 'string')
  );
}

/** Parses the schema in a table's metadata. Throws unless Tenon can read all its types. */
export function parseSchema(location: string, schemaString: unknown): DeltaStruct {
  let schema: unknown;
  try {
    schema = JSON.parse(String(schemaString));
  } catch {
    // Text that is not JSON gets the error below.
  }
  if (!isRecord(schema) || !isFieldList(schema.fields)) {
    throw invalidTable(
      `The log of ${location} has no usable schema: its schemaString is not a struct with columns.`,
      'Write to the table with the engine that made it, or restore the log from a backup.',
    );
  }
  const fields = schema.fields as DeltaField[];
  for (const { name, type } of fields) {
    try {
      typeOf(type);
    } catch (cause) {
      throw invalidTable(
        `${location} has ${messageOf(cause)} in its column "${name}", which Tenon cannot read.`,
        'Use an engine that has it, such as Spark.',
      );
    }
  }
  return { type: 'struct', fields };
}

/**
 * Returns the type that Tenon wrote the column with, unless another writer has changed it since.
 */
function originalType({ type, metadata }: DeltaField): ColumnType {
  const plain = typeOf(type);
  const recorded = metadata?.[TENON_TYPE];
  if (typeof recorded !== 'string') return plain;
  const parsed = JSON.parse(recorded) as ColumnType;
  return isDeepStrictEqual(deltaTypeOf(storedType(parsed)), deltaTypeOf(plain)) ? parsed : plain;
}

export const columnsOf = ({ fields }: DeltaStruct): Column[] =>
  fields.map((field) => ({
    name: field.name,
    type: originalType(field),
    nullable: field.nullable,
    ...(field.type === 'void' && { isVoid: true }),
  }));

/** Checks whether files that were written for one type can hold values of the other. */
function isSameKind(left: DeltaType, right: DeltaType): boolean {
  if (typeof left !== 'string' && typeof right !== 'string') return left.type === right.type;
  // A decimal is written with or without a space after its comma.
  return JSON.stringify(left).replace(' ', '') === JSON.stringify(right).replace(' ', '');
}

/**
 * A field that gets another type keeps its comment and its rules, and loses what was about the old
 * type.
 */
function metadataFor(type: DeltaType, before: DeltaField | undefined): DeltaField['metadata'] {
  if (!before?.metadata) return {};
  if (isSameKind(type, before.type)) return before.metadata;
  const isAboutType = /^(delta\.(typeChanges|columnMapping\.)|__CHAR_VARCHAR_TYPE_STRING)/;
  return Object.fromEntries(
    Object.entries(before.metadata).filter(([key]) => !isAboutType.test(key)),
  );
}

/**
 * Converts a type to Delta's. `old` is the type that the table had in its place, whose comments and
 * other metadata are kept.
 */
function deltaTypeOf(type: ColumnType, old?: DeltaType): DeltaType {
  const oldNested = typeof old === 'object' ? old : undefined;
  switch (type.kind) {
    case 'list':
      return {
        type: 'array',
        elementType: deltaTypeOf(
          type.item,
          oldNested?.type === 'array' ? oldNested.elementType : undefined,
        ),
        containsNull: !type.hasNoNulls,
      };
    case 'map':
      return {
        type: 'map',
        keyType: deltaTypeOf(type.key, oldNested?.type === 'map' ? oldNested.keyType : undefined),
        valueType: deltaTypeOf(
          type.item,
          oldNested?.type === 'map' ? oldNested.valueType : undefined,
        ),
        valueContainsNull: !type.hasNoNulls,
      };
    case 'struct':
      return {
        type: 'struct',
        fields: type.fields.map(({ name, type: inner, nullable = true, isVoid }) => {
          const before =
            oldNested?.type === 'struct' ? oldNested.fields.find(isNamed(name)) : undefined;
          const fieldType = isVoid ? 'void' : deltaTypeOf(inner, before?.type);
          return { name, type: fieldType, nullable, metadata: metadataFor(fieldType, before) };
        }),
      };
    default:
      return sparkTypeName(type);
  }
}

/** Returns the schema that has these columns. Fields that `before` has keep their metadata. */
export function schemaFor(
  columns: readonly Column[],
  before: DeltaStruct | undefined,
): DeltaStruct {
  const { fields } = deltaTypeOf(storedType(Types.struct(columns)), before) as DeltaStruct;
  return {
    type: 'struct',
    fields: fields.map((field, index) => {
      const { type } = columns[index] as Column;
      const { [TENON_TYPE]: _, ...metadata } = field.metadata ?? {};
      return {
        ...field,
        metadata: isDeepStrictEqual(type, storedType(type))
          ? metadata
          : { ...metadata, [TENON_TYPE]: originalTypeJson(type) },
      };
    }),
  };
}
