// A result comes as a line of JSON for each row, which keeps every digit and needs no reader for each of Arrow's types.
import { mapLeaves, Types, type Column, type ColumnType } from '../../engine/column-type.js';
import type { Row } from '../../engine/session.js';
import { convert } from '../../engine/sql/convert.js';
import { invalidQuery } from '../../errors.js';
import { sparkDialect } from './dialect.js';
import type { SparkType } from './protocol.js';

const PLAIN: Readonly<Record<string, unknown>> = {
  ...Types,
  void: Types.string,
  char: Types.string,
  varchar: Types.string,
  instant: Types.datetime(),
  moment: Types.datetime({ timeZone: null }),
  duration: Types.duration(),
};

export function columnsIn({ struct }: SparkType, owner?: string): Column[] {
  const typeOf = (type: SparkType, column: string): ColumnType => {
    const { kind, decimal, list, map } = type;
    if (decimal) return Types.decimal(decimal.precision, decimal.scale ?? 0);
    if (list) return Types.list(typeOf(list.item, column));
    if (map) return Types.map(typeOf(map.key, column), typeOf(map.item, column));
    if (type.struct) return Types.struct(columnsIn(type, column));
    if (kind !== undefined) return PLAIN[kind] as ColumnType;
    throw invalidQuery(
      `The column "${column}" has a type that Tenon does not know.`,
      'Cast it, as to STRING.',
    );
  };
  return (struct?.fields ?? []).map(({ name = '', type }) => ({
    name,
    type: typeOf(type, owner ?? name),
  }));
}

const FORMATS = ['timestampFormat', 'timestampNTZFormat']
  .map((key) => `'${key}', "yyyy-MM-dd'T'HH:mm:ss.SSSSSS"`)
  .join(', ');

const exactInJson = (type: ColumnType): ColumnType =>
  mapLeaves(type, (leaf) => {
    if (/^(int64|decimal|date)$/.test(leaf.kind)) return Types.string;
    return leaf.kind === 'duration' ? Types.int64 : leaf;
  });

export function jsonQuery(sql: string, columns: readonly Column[]): string {
  const conversion = { dialect: sparkDialect, owner: 'The frame' };
  const items = columns.map(({ name, type }) =>
    convert(`t.${sparkDialect.name(name)}`, type, { name, type: exactInJson(type) }, conversion),
  );
  return `SELECT to_json(${sparkDialect.struct(items.map((item, index) => [String(index), item]))}, map(${FORMATS})) FROM (${sql}) t`;
}

/** Converts a JSON value to what DuckDB's connection gives for the same type. */
function valueOf(value: unknown, type: ColumnType, asText: boolean): unknown {
  if (value === null || value === undefined) return null;
  const text = value as string;
  const record = value as Row;
  switch (type.kind) {
    case 'struct':
      return Object.fromEntries(
        type.fields.map((field) => [field.name, valueOf(record[field.name], field.type, asText)]),
      );
    case 'map':
      return Object.fromEntries(
        Object.entries(record).map(([key, item]) => [key, valueOf(item, type.item, asText)]),
      );
    case 'list':
      return (value as unknown[]).map((item) => valueOf(item, type.item, asText));
    case 'int64':
      return Number.isSafeInteger(Number(text)) ? Number(text) : text;
    case 'duration':
      return Number(value) / 1000;
    case 'binary':
      return asText ? text : Buffer.from(text, 'base64');
    case 'datetime':
      return asText
        ? text.replace(/\.?0+$/, '') + (type.timeZone === null ? '' : 'Z')
        : new Date(`${text}Z`);
    case 'float32':
      return Math.fround(Number(value));
    case 'float64':
      return Number(value);
    default:
      return value;
  }
}

export function rowOf(json: string, columns: readonly Column[], asText: boolean): Row {
  const values = JSON.parse(json) as Row;
  return Object.fromEntries(
    columns.map(({ name, type }, index) => [name, valueOf(values[index], type, asText)]),
  );
}
