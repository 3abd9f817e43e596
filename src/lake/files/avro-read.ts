import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { toJson } from '../../core/index.js';
import { Types, type Column, type ColumnType } from '../engine/column-type.js';
import type { Row } from '../engine/session.js';
import { invalidData } from '../errors.js';
import { readAvro } from './avro-container.js';
import { dayText, decimalText, momentText } from './binary-values.js';

interface SchemaObject {
  readonly type: Schema;
  readonly name?: string;
  readonly logicalType?: string;
  readonly precision?: number;
  readonly scale?: number;
  readonly items?: Schema;
  readonly values?: Schema;
  readonly fields?: readonly { readonly name: string; readonly type: Schema }[];
}

type Schema = string | SchemaObject | Schema[];

/** Turns a decoded value into JSON that the engine can cast. The file's schema says what type the value has. */
type ToJson = (value: unknown) => unknown;

type Mapping = readonly [type: ColumnType, toJson: ToJson];

type MappedField = Column & { readonly toJson: ToJson };

/** Text stands in for what no column type holds: a union of several types, and a recursive record. */
const AS_TEXT: Mapping = [
  Types.string,
  (wrapped) => {
    const value = (wrapped as { unwrap?: () => unknown }).unwrap?.() ?? wrapped;
    return typeof value === 'object' ? toJson(value) : (value as string | number).toString();
  },
];

const PRIMITIVES: Readonly<Record<string, Mapping | undefined>> = {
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
  (bytes) => (bytes as Buffer).toString('hex').replace(/../g, '\\x$&'),
];

const FRACTION_DIGITS: Readonly<Record<string, number>> = { millis: 3, micros: 6, nanos: 9 };

function logicalMapping({
  logicalType = '',
  precision = 38,
  scale = 0,
}: SchemaObject): Mapping | undefined {
  const [, kind, unit = ''] = /^(.*)-(millis|micros|nanos)$/.exec(logicalType) ?? [];
  const text = (value: unknown): string =>
    momentText(BigInt(value as bigint | number), FRACTION_DIGITS[unit] ?? 0);
  if (logicalType === 'date') return [Types.date, (days) => dayText(days as number)];
  if (logicalType === 'decimal') {
    return [
      precision > 38 ? Types.string : Types.decimal(precision, scale),
      (bytes) => decimalText(bytes as Buffer, scale),
    ];
  }
  if (kind === 'time') return [Types.time, (value) => text(value).slice(11)];
  if (kind === 'timestamp') return [Types.datetime(), text];
  return kind === 'local-timestamp' ? [Types.datetime({ timeZone: null }), text] : undefined;
}

function fieldsOf({ fields = [] }: SchemaObject, namedTypes: Map<string, Mapping>): MappedField[] {
  return fields.map((field) => {
    const [type, toJson] = mappingOf(field.type, namedTypes);
    return { name: field.name, type, toJson };
  });
}

function complexMapping(schema: SchemaObject, namedTypes: Map<string, Mapping>): Mapping {
  if (schema.fields?.length) {
    const fields = fieldsOf(schema, namedTypes);
    return [
      Types.struct(fields.map(({ name, type }) => ({ name, type }))),
      (record) =>
        Object.fromEntries(fields.map(({ name, toJson }) => [name, toJson((record as Row)[name])])),
    ];
  }
  const inner = schema.items ?? schema.values;
  if (!inner) return logicalMapping(schema) ?? mappingOf(schema.type, namedTypes);
  const [type, toJson] = mappingOf(inner, namedTypes);
  if (schema.items) return [Types.list(type), (items) => (items as unknown[]).map(toJson)];
  return [
    Types.map(Types.string, type),
    (map) =>
      Object.fromEntries(Object.entries(map as Row).map(([key, value]) => [key, toJson(value)])),
  ];
}

const lastName = (name: string): string => name.slice(name.lastIndexOf('.') + 1);

function mappingOf(schema: Schema, namedTypes: Map<string, Mapping>): Mapping {
  if (typeof schema === 'string') {
    return schema === 'bytes' || schema === 'fixed'
      ? BYTES
      : (PRIMITIVES[schema] ?? namedTypes.get(lastName(schema)) ?? AS_TEXT);
  }
  if (Array.isArray(schema)) {
    const [only, ...others] = schema
      .filter((branch) => branch !== 'null')
      .map((branch) => mappingOf(branch, namedTypes));
    const [type, toJson] = only && others.length === 0 ? only : AS_TEXT;
    return [type, (value) => (value === null ? null : toJson(value))];
  }
  const mapping = complexMapping(schema, namedTypes);
  if (schema.name) namedTypes.set(lastName(schema.name), mapping);
  return mapping;
}

function jsonLineOf(record: Row, fields: readonly MappedField[]): string {
  const members = fields.map(
    ({ name, toJson }, index) => `"c${index}":${JSON.stringify(toJson(record[name]))}`,
  );
  return `{${members.join()}}\n`;
}

/** Writes the records as JSON lines, with the keys `c0`, `c1` and so on. Resolves to what those columns are. */
export async function avroToJson(path: string, label: string, json: string): Promise<Column[]> {
  let fields: MappedField[] = [];
  async function* lines(): AsyncIterable<string> {
    for await (const { schema, records } of readAvro(path, label)) {
      if (fields.length === 0) fields = fieldsOf(schema as SchemaObject, new Map());
      if (fields.length === 0) {
        throw invalidData(`${label} holds values that are not records.`, 'Write it with fields.');
      }
      yield records.map((record) => jsonLineOf(record, fields)).join('');
    }
  }
  await pipeline(lines, createWriteStream(json));
  return fields.map(({ name, type }) => ({ name, type }));
}
