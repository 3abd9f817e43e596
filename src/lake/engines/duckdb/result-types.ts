import type { DuckDBType, DuckDBValue, DuckDBValueConverter } from '@duckdb/node-api';
import { Types, type ColumnType } from '../../engine/column-type.js';
import { invalidQuery } from '../../errors.js';

/** Returns the name of a DuckDB type without its parameters. */
const keyOf = (type: DuckDBType): string => type.constructor.name.replace(/^DuckDB|Type$/g, '');

const TYPES_BY_KEY: Readonly<Record<string, ColumnType | undefined>> = {
  Boolean: Types.boolean,
  TinyInt: Types.int8,
  SmallInt: Types.int16,
  Integer: Types.int32,
  BigInt: Types.int64,
  // A sum of integers has this type. A sum that does not fit fails the write.
  HugeInt: Types.int64,
  UTinyInt: Types.int16,
  USmallInt: Types.int32,
  UInteger: Types.int64,
  UBigInt: Types.decimal(20, 0),
  Float: Types.float32,
  Double: Types.float64,
  VarChar: Types.string,
  UUID: Types.string,
  SQLNull: Types.string,
  Blob: Types.binary,
  Date: Types.date,
  Time: Types.time,
  Interval: Types.duration(),
  TimestampTZ: Types.datetime(),
  Timestamp: Types.datetime({ timeZone: null }),
  TimestampSeconds: Types.datetime({ unit: 'ms', timeZone: null }),
  TimestampMilliseconds: Types.datetime({ unit: 'ms', timeZone: null }),
  TimestampNanoseconds: Types.datetime({ unit: 'ns', timeZone: null }),
};

export function columnTypeOf(type: DuckDBType, column: string): ColumnType {
  const inner = (part: DuckDBType): ColumnType => columnTypeOf(part, column);
  if ('scale' in type) return Types.decimal(type.width, type.scale);
  if ('values' in type) return Types.enum(type.values);
  if ('entryNames' in type) {
    return Types.struct(
      type.entryTypes.map((field, index) => ({
        name: type.entryNames[index] || `_${index + 1}`,
        type: inner(field),
      })),
    );
  }
  if ('keyType' in type) return Types.map(inner(type.keyType), inner(type.valueType));
  if ('valueType' in type) {
    return 'length' in type
      ? Types.array(inner(type.valueType), type.length)
      : Types.list(inner(type.valueType));
  }
  const known = TYPES_BY_KEY[keyOf(type)];
  if (known) return known;
  throw invalidQuery(
    `The column "${column}" has the type ${type.toString()}, which Tenon does not know.`,
    'Cast it, as to VARCHAR.',
  );
}

type Library = typeof import('@duckdb/node-api');

const numberOrText = (value: bigint): number | string =>
  Number.isSafeInteger(Number(value)) ? Number(value) : String(value);

/** Gives values as models have them: exact decimals and dates as text, instants as `Date`. A duration is milliseconds. */
export function valueConverter(
  {
    JSDuckDBValueConverter: plain,
    DuckDBIntervalValue,
    DuckDBMapValue,
    DuckDBTimestampValue,
  }: Library,
  asText: boolean,
): DuckDBValueConverter<unknown> {
  return (value: DuckDBValue, type, convert) => {
    if (value === null) return null;
    if (typeof value === 'bigint') return numberOrText(value);
    if (typeof value !== 'object') return value;
    const key = keyOf(type);
    if (key === 'Decimal' || key === 'Date' || key === 'Time') return value.toString();
    if (value instanceof DuckDBIntervalValue) {
      return (value.months * 30 + value.days) * 86_400_000 + Number(value.micros) / 1000;
    }
    if (value instanceof DuckDBMapValue && 'keyType' in type) {
      return Object.fromEntries(
        value.entries.map((entry) => [
          String(convert(entry.key, type.keyType, convert)),
          convert(entry.value, type.valueType, convert),
        ]),
      );
    }
    if (asText && key === 'TimestampTZ' && 'micros' in value) {
      return `${new DuckDBTimestampValue(value.micros).toString().replace(' ', 'T')}Z`;
    }
    if (asText && key.startsWith('Timestamp')) return value.toString().replace(' ', 'T');
    // The library's converter only passes on what `convert` returns for nested values.
    const converted = (plain as DuckDBValueConverter<unknown>)(value, type, convert);
    return asText && converted instanceof Uint8Array
      ? Buffer.from(converted).toString('base64')
      : converted;
  };
}
