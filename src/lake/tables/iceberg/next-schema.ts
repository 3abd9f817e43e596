import { isDeepStrictEqual } from 'node:util';
import type { FieldIds } from '../../engine/session.js';
import {
  isNamed,
  isNested,
  Types,
  type Column,
  type ColumnType,
} from '../../engine/column-type.js';
import { allFields, fieldsIn, primitiveName, storedType, typeOf } from './field-types.js';
import { schemaOf, type Field, type FieldType, type Metadata, type Schema } from './metadata.js';

function partsOf(type: ColumnType): Column[] {
  if (type.kind === 'struct') return [...type.fields];
  if (!('item' in type)) return [];
  const item = { type: type.item, nullable: !('hasNoNulls' in type && type.hasNoNulls) };
  return type.kind === 'map'
    ? [
        { name: 'key', type: type.key, nullable: false },
        { name: 'value', ...item },
      ]
    : [{ name: 'element', ...item }];
}

function isLike(old: FieldType, type: ColumnType): boolean {
  if (typeof old !== 'string') return old.type === type.kind.replace('array', 'list');
  return [type, storedType(type)].some((each) => isDeepStrictEqual(each, typeOf(old)));
}

function nestedType(kind: ColumnType['kind'], fields: readonly Field[]): FieldType {
  const [first, second] = fields as [Field, Field];
  if (kind === 'struct') return { type: 'struct', fields };
  return kind === 'map'
    ? {
        type: 'map',
        'key-id': first.id,
        key: first.type,
        'value-id': second.id,
        value: second.type,
        'value-required': second.required,
      }
    : {
        type: 'list',
        'element-id': first.id,
        element: first.type,
        'element-required': first.required,
      };
}

/** The schema that has these columns. A field keeps its id for as long as it keeps its name and type. */
export function nextSchema(
  metadata: Metadata,
  columns: readonly Column[],
): { schema: Schema; lastId: number } {
  let lastId = metadata['last-column-id'];
  const assign = (wanted: readonly Column[], old: readonly Field[]): Field[] =>
    wanted
      .map((column) => {
        const was = old.find(
          (field) => isNamed(column.name)(field) && isLike(field.type, column.type),
        );
        return { column, was, id: was?.id ?? ++lastId };
      })
      .map(({ column: { name, type, nullable = true }, was, id }) => ({
        ...was,
        id,
        name,
        required: !nullable,
        type: isNested(type)
          ? nestedType(type.kind, assign(partsOf(type), was ? fieldsIn(was.type) : []))
          : (was?.type ?? primitiveName(storedType(type))),
      }));
  const current = schemaOf(metadata);
  const fields = assign(columns, current?.fields ?? []);
  if (current && isDeepStrictEqual(fields, current.fields)) return { schema: current, lastId };
  const schema: Schema = {
    type: 'struct',
    'schema-id': Math.max(-1, ...metadata.schemas.map((each) => each['schema-id'])) + 1,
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

/** The JSON for `OWN_TYPES`. A duration is stored as a count of microseconds, whatever unit it was read in. */
export function ownTypes({ fields }: Schema, columns: readonly Column[]): string {
  const own = fields.flatMap(({ id, type }, index) => {
    const given = (columns[index] as Column).type;
    return isDeepStrictEqual(given, storedType(given)) || isDeepStrictEqual(given, typeOf(type))
      ? []
      : [[id, given]];
  });
  return JSON.stringify(Object.fromEntries(own), (_, value: unknown) =>
    (value as Partial<ColumnType> | null)?.kind === 'duration' ? Types.duration() : value,
  );
}
