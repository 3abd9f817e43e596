import type { DuckDBValue } from '@duckdb/node-api';
import type { Column, ColumnType } from '../engine/column-type.js';
import { invalidData } from '../errors.js';
import { avroEncoder } from './avro-container.js';
import type { FileWriteOptions } from './formats.js';

/** A type's schema, and what turns the engine's value into one for it. */
type Mapping = readonly [schema: unknown, write: (value: never) => unknown];

const same = (value: unknown): unknown => value;

function recordOf(
  columns: readonly Column[],
  path: string,
): readonly [unknown, (values: readonly unknown[]) => unknown] {
  const odd = columns.find(({ name }) => !/^[A-Za-z_]\w*$/.test(name));
  if (odd) {
    throw invalidData(
      `Avro cannot have a field named "${odd.name}".`,
      'Rename it with letters, digits and underscores.',
    );
  }
  const fields = columns.map(({ name, type }, index) => ({
    name,
    mapping: nullable(type, `${path}_${index}`),
  }));
  return [
    {
      type: 'record',
      name: path,
      fields: fields.map(({ name, mapping: [type] }) => ({ name, type, default: null })),
    },
    (values) =>
      Object.fromEntries(
        fields.map(({ name, mapping: [, write] }, index) => [name, write(values[index] as never)]),
      ),
  ];
}

function mappingOf(type: ColumnType, path: string): Mapping {
  switch (type.kind) {
    case 'decimal':
      return [
        { type: 'bytes', logicalType: 'decimal', precision: type.precision, scale: type.scale },
        ({ value }: { value: bigint }) =>
          Buffer.from(BigInt.asUintN(128, value).toString(16).padStart(32, '0'), 'hex'),
      ];
    case 'date':
      return [{ type: 'int', logicalType: 'date' }, ({ days }: { days: number }) => days];
    case 'time':
    case 'datetime': {
      const logicalType =
        type.kind !== 'datetime'
          ? 'time-micros'
          : type.timeZone === null
            ? 'local-timestamp-micros'
            : 'timestamp-micros';
      return [{ type: 'long', logicalType }, ({ micros }: { micros: bigint }) => micros];
    }
    case 'binary':
      return ['bytes', ({ bytes }: { bytes: Uint8Array }) => Buffer.from(bytes)];
    case 'list':
    case 'array': {
      const [items, write] = nullable(type.item, path);
      return [{ type: 'array', items }, (list: { items: never[] }) => list.items.map(write)];
    }
    case 'map': {
      const [values, write] = nullable(type.item, path);
      return [
        { type: 'map', values },
        ({ entries }: { entries: { key: string; value: never }[] }) =>
          Object.fromEntries(entries.map(({ key, value }) => [key, write(value)])),
      ];
    }
    case 'struct': {
      const [schema, write] = recordOf(type.fields, path);
      return [
        schema,
        ({ entries }: { entries: Record<string, unknown> }) =>
          write(type.fields.map(({ name }) => entries[name])),
      ];
    }
    default: {
      const names: Partial<Record<string, string>> = {
        boolean: 'boolean',
        int8: 'int',
        int16: 'int',
        int32: 'int',
        int64: 'long',
        float32: 'float',
        float64: 'double',
      };
      return [names[type.kind] ?? 'string', same];
    }
  }
}

function nullable(type: ColumnType, path: string): Mapping {
  const [schema, write] = mappingOf(type, path);
  return [['null', schema], (value: unknown) => (value === null ? null : write(value as never))];
}

/** Resolves to the count of rows. */
export async function writeAvro(
  columns: readonly Column[],
  chunks: AsyncIterable<DuckDBValue[][]>,
  { compression = 'deflate' }: FileWriteOptions,
  append: (bytes: Buffer) => Promise<void>,
): Promise<number> {
  const [schema, write] = recordOf(columns, 'row');
  const { header, block } = await avroEncoder(schema, compression === 'none' ? 'null' : 'deflate');
  await append(header);
  let count = 0;
  for await (const rows of chunks) {
    await append(await block(rows.map(write)));
    count += rows.length;
  }
  return count;
}
