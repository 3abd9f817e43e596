// A checkpoint holds each file's statistics as JSON, as typed columns, or both. Each form can be
// made from the other.
import {
  isNested,
  isNumeric,
  Types,
  type Column,
  type ColumnType,
} from '../../engine/column-type.js';
import { physicalName } from './column-mapping.js';
import type { Definition } from './definition.js';
import { typeOf, type DeltaField } from './delta-schema.js';
import { parseStatistics } from './statistics.js';

/**
 * Returns the fields under their physical names. `leafType` gives the type of each field that is
 * not a struct, or undefined to leave it out.
 */
function statisticsFields(
  fields: readonly DeltaField[],
  definition: Definition,
  leafType: (type: ColumnType) => ColumnType | undefined,
): Column[] {
  return fields.flatMap((field) => {
    const name = physicalName(field, definition.mapping);
    if (typeof field.type !== 'string' && field.type.type === 'struct') {
      return structOf(name, statisticsFields(field.type.fields, definition, leafType));
    }
    const type = field.type === 'void' ? undefined : leafType(typeOf(field.type));
    return type ? { name, type } : [];
  });
}

/** Returns a struct column, or none if it would have no fields, which Parquet does not allow. */
const structOf = (name: string, fields: readonly Column[]): Column[] =>
  fields.length > 0 ? [{ name, type: Types.struct(fields) }] : [];

/** Returns the type of `stats_parsed`. */
export function statisticsType(definition: Definition): ColumnType {
  const fields = definition.schema.fields.filter(
    (field) => !definition.partitionFields.includes(field),
  );
  const bounded = statisticsFields(fields, definition, (type) =>
    isNested(type) || type.kind === 'binary' ? undefined : type,
  );
  const counted = statisticsFields(fields, definition, () => Types.int64);
  return Types.struct([
    { name: 'numRecords', type: Types.int64 },
    ...structOf('minValues', bounded),
    ...structOf('maxValues', bounded),
    ...structOf('nullCount', counted),
    { name: 'tightBounds', type: Types.boolean },
  ]);
}

/** Writes a value as JSON. Returns undefined if it is missing, or is not of this type. */
function jsonOf(value: unknown, type: ColumnType): string | undefined {
  if (value === null || value === undefined) return undefined;
  if (type.kind === 'struct') {
    const members = type.fields.flatMap((field) => {
      const json = jsonOf((value as Record<string, unknown>)[field.name], field.type);
      return json === undefined ? [] : `${JSON.stringify(field.name)}:${json}`;
    });
    return members.length > 0 ? `{${members.join()}}` : undefined;
  }
  if (typeof value === 'boolean') return String(value);
  if (typeof value !== 'string') return undefined;
  if (isNumeric(type)) return /^-?\d[\d.eE+-]*$/.test(value) ? value : undefined;
  if (type.kind !== 'datetime') return JSON.stringify(value);
  const [, day, time] = /^(\d{4}-\d\d-\d\d) ([\d:.]+)(?:\+00)?$/.exec(value) ?? [];
  if (day === undefined || time === undefined) return undefined;
  return `"${day}T${time}${type.timeZone === null ? '' : 'Z'}"`;
}

/** Converts DuckDB's JSON of `stats_parsed` into the JSON that the protocol has for statistics. */
export const statisticsAsJson = (typed: string, type: ColumnType): string | undefined =>
  jsonOf(parseStatistics(typed), type);
