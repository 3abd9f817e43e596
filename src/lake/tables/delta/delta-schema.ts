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

/** In a column's metadata, its type where Delta has none like it. The number is the version of that JSON. */
const TENON_TYPE = 'tenon.type.1';

/** The nearest type that Delta has. */
export const storedType = (type: ColumnType): ColumnType =>
  mapLeaves(type, (leaf) => {
    if (leaf.kind === 'datetime') {
      return Types.datetime({ timeZone: leaf.timeZone === null ? null : 'UTC' });
    }
    return leaf.kind === 'duration'
      ? Types.int64
      : ['enum', 'categorical', 'time'].includes(leaf.kind)
        ? Types.string
        : leaf;
  });

export interface NestedField {
  readonly field: DeltaField;
  /** The names that lead to it. Undefined inside a list or a map. */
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

/** Every field of a schema, at any depth. */
export const fieldsIn = (schema: DeltaStruct): NestedField[] => [...fieldsBelow(schema, [])];

/** Whether a struct, list or map of the table has a void type inside it. */
export const hasNestedVoid = ({ fields }: DeltaStruct): boolean =>
  fields.some(
    ({ type }) => typeof type !== 'string' && /[tT]ype":"void"/.test(JSON.stringify(type)),
  );

/** It throws an error whose message names a type that Tenon cannot read. A void column is read as text that is null. */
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

/** The schema in a table's metadata, if Tenon can read all its types. */
export function parseSchema(location: string, schemaString: unknown): DeltaStruct {
  let schema: unknown;
  try {
    schema = JSON.parse(String(schemaString));
  } catch {
    // The message below says what matters.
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

/** The type that Tenon gave the column, unless another writer has changed the column since. */
function tenonType({ type, metadata }: DeltaField): ColumnType {
  const plain = typeOf(type);
  const noted = metadata?.[TENON_TYPE];
  if (typeof noted !== 'string') return plain;
  const parsed = JSON.parse(noted) as ColumnType;
  return isDeepStrictEqual(deltaTypeOf(storedType(parsed)), deltaTypeOf(plain)) ? parsed : plain;
}

export const columnsOf = ({ fields }: DeltaStruct): Column[] =>
  fields.map((field) => ({
    name: field.name,
    type: tenonType(field),
    nullable: field.nullable,
    ...(field.type === 'void' && { isVoid: true }),
  }));

/** Whether files that were written for one type can hold values of the other. */
const isSameKind = (one: DeltaType, other: DeltaType): boolean =>
  typeof one === 'string' || typeof other === 'string'
    ? JSON.stringify(one).replace(' ', '') === JSON.stringify(other).replace(' ', '')
    : one.type === other.type;

/** A field that gets another type keeps its comment and its rules, and loses what was about the old type. */
function metadataFor(type: DeltaType, before: DeltaField | undefined): DeltaField['metadata'] {
  if (!before?.metadata) return {};
  if (isSameKind(type, before.type)) return before.metadata;
  const isAboutType = /^(delta\.(typeChanges|columnMapping\.)|__CHAR_VARCHAR_TYPE_STRING)/;
  return Object.fromEntries(
    Object.entries(before.metadata).filter(([key]) => !isAboutType.test(key)),
  );
}

/** `old` is what the table had in its place, whose comments and other metadata stay. */
export function deltaTypeOf(type: ColumnType, old?: DeltaType): DeltaType {
  const was = typeof old === 'object' ? old : undefined;
  switch (type.kind) {
    case 'list':
      return {
        type: 'array',
        elementType: deltaTypeOf(type.item, was?.type === 'array' ? was.elementType : undefined),
        containsNull: !type.hasNoNulls,
      };
    case 'map':
      return {
        type: 'map',
        keyType: deltaTypeOf(type.key, was?.type === 'map' ? was.keyType : undefined),
        valueType: deltaTypeOf(type.item, was?.type === 'map' ? was.valueType : undefined),
        valueContainsNull: !type.hasNoNulls,
      };
    case 'struct':
      return {
        type: 'struct',
        fields: type.fields.map(({ name, type: inner, nullable = true, isVoid }) => {
          const before = was?.type === 'struct' ? was.fields.find(isNamed(name)) : undefined;
          const fieldType = isVoid ? 'void' : deltaTypeOf(inner, before?.type);
          return { name, type: fieldType, nullable, metadata: metadataFor(fieldType, before) };
        }),
      };
    default:
      return sparkTypeName(type);
  }
}

/** A duration is stored as a count of microseconds, whatever unit it was read in. */
const inMicroseconds = (_: string, value: unknown): unknown =>
  (value as Partial<ColumnType> | null)?.kind === 'duration' ? Types.duration() : value;

/** The schema that has these columns. Fields that `before` has keep their metadata. */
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
          : { ...metadata, [TENON_TYPE]: JSON.stringify(type, inMicroseconds) },
      };
    }),
  };
}
