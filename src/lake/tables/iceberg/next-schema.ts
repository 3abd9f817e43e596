import { isDeepStrictEqual } from 'node:util';
import { isNamed, isNested, type Column, type ColumnType } from '../../engine/column-type.js';
import type { FieldIds } from '../../engine/session.js';
import { originalTypeJson } from '../stored-types.js';
import { allFields, fieldsIn, primitiveName, storedType, typeOf } from './field-types.js';
import { schemaOf, type Field, type FieldType, type Metadata, type Schema } from './metadata.js';

/** Returns the columns inside a nested type, named as Iceberg names them. */
function partsOf(type: ColumnType): Column[] {
  if (type.kind === 'struct') return [...type.fields];
  if (!('item' in type)) return [];
  const item = { type: type.item, nullable: !('hasNoNulls' in type && type.hasNoNulls) };
  if (type.kind !== 'map') return [{ name: 'element', ...item }];
  return [
    { name: 'key', type: type.key, nullable: false },
    { name: 'value', ...item },
  ];
}

function isSameKind(old: FieldType, type: ColumnType): boolean {
  if (typeof old !== 'string') return old.type === type.kind.replace('array', 'list');
  return [type, storedType(type)].some((candidate) => isDeepStrictEqual(candidate, typeOf(old)));
}

function nestedType(kind: ColumnType['kind'], fields: readonly Field[]): FieldType {
  const [first, second] = fields as [Field, Field];
  if (kind === 'struct') return { type: 'struct', fields };
  if (kind === 'map') {
    return {
      type: 'map',
      'key-id': first.id,
      key: first.type,
      'value-id': second.id,
      value: second.type,
      'value-required': second.required,
    };
  }
  return {
    type: 'list',
    'element-id': first.id,
    element: first.type,
    'element-required': first.required,
  };
}

/**
 * Returns the schema that has these columns. A field keeps its id for as long as it keeps its name
 * and type.
 */
export function nextSchema(
  metadata: Metadata,
  columns: readonly Column[],
): { schema: Schema; lastId: number } {
  let lastId = metadata['last-column-id'];
  const assignIds = (wanted: readonly Column[], old: readonly Field[]): Field[] => {
    // All the fields of one level get their ids before any field inside them does.
    const level = wanted.map((column) => {
      const previous = old.find(
        (field) => isNamed(column.name)(field) && isSameKind(field.type, column.type),
      );
      return { column, previous, id: previous?.id ?? ++lastId };
    });
    return level.map(({ column: { name, type, nullable = true }, previous, id }) => {
      const previousChildren = previous ? fieldsIn(previous.type) : [];
      const fieldType = isNested(type)
        ? nestedType(type.kind, assignIds(partsOf(type), previousChildren))
        : (previous?.type ?? primitiveName(storedType(type)));
      return { ...previous, id, name, required: !nullable, type: fieldType };
    });
  };
  const current = schemaOf(metadata);
  const fields = assignIds(columns, current?.fields ?? []);
  if (current && isDeepStrictEqual(fields, current.fields)) return { schema: current, lastId };
  const schema: Schema = {
    type: 'struct',
    'schema-id': Math.max(-1, ...metadata.schemas.map((known) => known['schema-id'])) + 1,
    'identifier-field-ids': current?.['identifier-field-ids']?.filter((id) =>
      allFields(fields).some(({ field }) => field.id === id && field.required),
    ),
    fields,
  };
  return { schema, lastId };
}

export const fieldIdsOf = (fields: readonly Field[]): FieldIds =>
  Object.fromEntries(
    fields.map(({ id, name, type }) => [
      name,
      { id, inner: typeof type === 'string' ? undefined : fieldIdsOf(fieldsIn(type)) },
    ]),
  );

/** Returns the value of the `ORIGINAL_TYPES` property for a schema that has these columns. */
export function originalTypes({ fields }: Schema, columns: readonly Column[]): string {
  const byId: Record<number, ColumnType> = {};
  for (const [index, field] of fields.entries()) {
    const { type } = columns[index] as Column;
    const isStoredAsItIs =
      isDeepStrictEqual(type, storedType(type)) || isDeepStrictEqual(type, typeOf(field.type));
    if (!isStoredAsItIs) byId[field.id] = type;
  }
  return originalTypeJson(byId);
}
