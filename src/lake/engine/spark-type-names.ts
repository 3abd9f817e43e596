import { isDeepStrictEqual } from 'node:util';
import { Types, type ColumnType } from './column-type.js';

/** The primitive types in the JSON form of a schema. Spark defined that form, and Delta's protocol adopted it. */
export const SPARK_TYPES: ReadonlyMap<string, ColumnType> = new Map([
  ['boolean', Types.boolean],
  ['byte', Types.int8],
  ['short', Types.int16],
  ['integer', Types.int32],
  ['long', Types.int64],
  ['float', Types.float32],
  ['double', Types.float64],
  ['string', Types.string],
  ['binary', Types.binary],
  ['date', Types.date],
  ['timestamp', Types.datetime()],
  ['timestamp_ntz', Types.datetime({ timeZone: null })],
]);

/** Names a type that is not nested. A type that Spark lacks is stored as text. */
export function sparkTypeName(type: ColumnType): string {
  if (type.kind === 'decimal') return `decimal(${type.precision},${type.scale})`;
  return [...SPARK_TYPES].find(([, known]) => isDeepStrictEqual(known, type))?.[0] ?? 'string';
}
