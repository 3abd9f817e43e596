// With column mapping, each field has an id and a physical name that never change. Files and
// statistics use those.
import { Types, type Column, type ColumnType } from '../../engine/column-type.js';
import type { FieldIds } from '../../engine/session.js';
import { hashOf } from '../../hash.js';
import type { TableField } from '../projected-scan.js';
import {
  fieldsIn,
  typeOf,
  type DeltaField,
  type DeltaStruct,
  type DeltaType,
} from './delta-schema.js';
import type { MappingMode } from './features.js';

const ID = 'delta.columnMapping.id';
const PHYSICAL_NAME = 'delta.columnMapping.physicalName';

export function physicalName({ name, metadata }: DeltaField, mode: MappingMode): string {
  const physical = metadata?.[PHYSICAL_NAME];
  return mode !== 'none' && typeof physical === 'string' ? physical : name;
}

function idOf({ metadata }: DeltaField): number | undefined {
  return metadata?.[ID] === undefined ? undefined : Number(metadata[ID]);
}

/**
 * Returns the fields inside a type. A list's item, and a map's key and value, are fields with no
 * id.
 */
function childrenOf(type: DeltaType): readonly DeltaField[] {
  if (typeof type === 'string') return [];
  if (type.type === 'struct') return type.fields;
  if (type.type === 'array') {
    return [{ name: 'element', type: type.elementType, nullable: type.containsNull }];
  }
  return [
    { name: 'key', type: type.keyType, nullable: false },
    { name: 'value', type: type.valueType, nullable: type.valueContainsNull },
  ];
}

/** Says how a scan finds the field in a file. A void field is in no file. */
export function tableField(field: DeltaField, mode: MappingMode): TableField {
  const isStored = field.type !== 'void';
  return {
    name: field.name,
    type: typeOf(field.type),
    id: isStored && mode === 'id' ? idOf(field) : undefined,
    fileNames: isStored ? [physicalName(field, mode)] : [],
    children: childrenOf(field.type).map((child) => tableField(child, mode)),
  };
}

function typeWithAliases(type: DeltaType, mode: MappingMode): ColumnType {
  const plain = typeOf(type);
  const children = childrenOf(type).map((child) => columnWithAliases(child, mode));
  const [first = plain, second = plain] = children.map((child) => child.type);
  if (plain.kind === 'struct') return Types.struct(children);
  if (plain.kind === 'list') return { ...plain, item: first };
  return plain.kind === 'map' ? { ...plain, key: first, item: second } : plain;
}

/**
 * Returns the column with its stored type. With column mapping, each field's `alias` is its
 * physical name.
 */
export const columnWithAliases = (field: DeltaField, mode: MappingMode): Column => ({
  name: field.name,
  type: typeWithAliases(field.type, mode),
  nullable: field.nullable,
  ...(mode !== 'none' && { alias: physicalName(field, mode) }),
});

export const fieldIdsOf = (fields: readonly DeltaField[], mode: MappingMode): FieldIds =>
  Object.fromEntries(
    fields.map((field) => [
      physicalName(field, mode),
      { id: idOf(field), inner: fieldIdsOf(childrenOf(field.type), mode) },
    ]),
  );

export const highestId = (schema: DeltaStruct): number =>
  fieldsIn(schema).reduce((highest, { field }) => Math.max(highest, idOf(field) ?? 0), 0);

/**
 * Derives a physical name from the table and the id, so that a write gives a new column the same
 * name in its files and in its commit.
 */
const newPhysicalName = (tableId: string, id: number): string =>
  `col-${hashOf(tableId, id).replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-')}`;

/** Gives each new field a physical name, and the next id after `lastId`. */
export function withMappedFields(
  schema: DeltaStruct,
  tableId: string,
  lastId: number,
): DeltaStruct {
  let id = lastId;
  const mapField = (field: DeltaField): DeltaField => {
    let { metadata } = field;
    if (idOf(field) === undefined) {
      id += 1;
      metadata = { ...metadata, [ID]: id, [PHYSICAL_NAME]: newPhysicalName(tableId, id) };
    }
    return { ...field, type: mapType(field.type), metadata };
  };
  const mapType = (type: DeltaType): DeltaType => {
    if (typeof type === 'string') return type;
    if (type.type === 'struct') return { ...type, fields: type.fields.map(mapField) };
    if (type.type === 'array') return { ...type, elementType: mapType(type.elementType) };
    return { ...type, keyType: mapType(type.keyType), valueType: mapType(type.valueType) };
  };
  return { ...schema, fields: schema.fields.map(mapField) };
}
