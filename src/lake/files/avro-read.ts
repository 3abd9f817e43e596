import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { toJson } from '../../core/index.js';
import { Types, type Column, type ColumnType } from '../engine/column-type.js';
import { invalidData } from '../errors.js';
import { readAvro } from './avro-container.js';
import { dayText, decimalText, momentText } from './binary-values.js';

interface Described {
  readonly type: Schema;
  readonly name?: string;
  readonly logicalType?: string;
  readonly precision?: number;
  readonly scale?: number;
  readonly items?: Schema;
  readonly values?: Schema;
  readonly fields?: readonly { readonly name: string; readonly type: Schema }[];
}

type Schema = string | Described | Schema[];

/** A type, and what turns a value into JSON that the engine casts to it. */
type Mapping = readonly [type: ColumnType, toJson: (value: never) => unknown];

/** For what no column type holds: a choice of several types, and a record inside itself. */
const AS_TEXT: Mapping = [
  Types.string,
  (given: { unwrap?: () => unknown }) => {
    const value = given.unwrap?.() ?? given;
    return typeof value === 'object' ? toJson(value) : (value as string | number).toString();
  },
];

const PLAIN: Readonly<Record<string, Mapping | undefined>> = {
  boolean: [Types.boolean, Boolean],
  int: [Types.int32, Number],
  long: [Types.int64, String],
  float: [Types.float32, String],
  double: [Types.float64, String],
  string: [Types.string, String],
  enum: [Types.string, String],
  null: [Types.string, String],
};

const BYTES: Mapping = [
  Types.binary,
  (bytes: Buffer) => bytes.toString('hex').replace(/../g, '\\x$&'),
];

const DIGITS: Readonly<Record<string, number>> = { millis: 3, micros: 6, nanos: 9 };

function logical({ logicalType = '', precision = 38, scale = 0 }: Described): Mapping | undefined {
  const [, kind, unit = ''] = /^(.*)-(millis|micros|nanos)$/.exec(logicalType) ?? [];
  const text = (value: bigint | number): string => momentText(BigInt(value), DIGITS[unit] ?? 0);
  if (logicalType === 'date') return [Types.date, (days: number) => dayText(days)];
  if (logicalType === 'decimal') {
    return [
      precision > 38 ? Types.string : Types.decimal(precision, scale),
      (bytes: Buffer) => decimalText(bytes, scale),
    ];
  }
  if (kind === 'time') return [Types.time, (value: bigint) => text(value).slice(11)];
  if (kind === 'timestamp') return [Types.datetime(), text];
  return kind === 'local-timestamp' ? [Types.datetime({ timeZone: null }), text] : undefined;
}

function fieldsOf(
  { fields = [] }: Described,
  named: Map<string, Mapping>,
): (Column & { readonly toJson: Mapping[1] })[] {
  return fields.map((field) => {
    const [type, toJson] = mappingOf(field.type, named);
    return { name: field.name, type, toJson };
  });
}

function complex(schema: Described, named: Map<string, Mapping>): Mapping {
  if (schema.fields?.length) {
    const fields = fieldsOf(schema, named);
    return [
      Types.struct(fields.map(({ name, type }) => ({ name, type }))),
      (record: Record<string, never>) =>
        Object.fromEntries(fields.map(({ name, toJson }) => [name, toJson(record[name] as never)])),
    ];
  }
  const inner = schema.items ?? schema.values;
  if (!inner) return logical(schema) ?? mappingOf(schema.type, named);
  const [type, toJson] = mappingOf(inner, named);
  return schema.items
    ? [Types.list(type), (items: never[]) => items.map(toJson)]
    : [
        Types.map(Types.string, type),
        (map: Record<string, never>) =>
          Object.fromEntries(Object.entries(map).map(([key, value]) => [key, toJson(value)])),
      ];
}

const lastName = (name: string): string => name.slice(name.lastIndexOf('.') + 1);

function mappingOf(schema: Schema, named: Map<string, Mapping>): Mapping {
  if (typeof schema === 'string') {
    return schema === 'bytes' || schema === 'fixed'
      ? BYTES
      : (PLAIN[schema] ?? named.get(lastName(schema)) ?? AS_TEXT);
  }
  if (Array.isArray(schema)) {
    const [only, ...others] = schema
      .filter((branch) => branch !== 'null')
      .map((branch) => mappingOf(branch, named));
    const [type, toJson] = only && others.length === 0 ? only : AS_TEXT;
    return [type, (value: unknown) => (value === null ? null : toJson(value as never))];
  }
  const mapping = complex(schema, named);
  if (schema.name) named.set(lastName(schema.name), mapping);
  return mapping;
}

/** Writes the records as JSON lines, with the keys `c0`, `c1` and so on. Resolves to what those columns are. */
export async function avroToJson(path: string, label: string, json: string): Promise<Column[]> {
  let fields: ReturnType<typeof fieldsOf> | undefined;
  async function* lines(): AsyncIterable<string> {
    for await (const { schema, records } of readAvro(path, label)) {
      const own = (fields ??= fieldsOf(schema as Described, new Map()));
      const line = (record: Record<string, unknown>): string =>
        `{${own.map(({ name, toJson }, index) => `"c${index}":${JSON.stringify(toJson(record[name] as never))}`).join()}}\n`;
      if (own.length === 0) {
        throw invalidData(`${label} holds values that are not records.`, 'Write it with fields.');
      }
      yield records.map(line).join('');
    }
  }
  await pipeline(lines, createWriteStream(json));
  return (fields ?? []).map(({ name, type }) => ({ name, type }));
}
