import type {
  DuckDBBlobValue,
  DuckDBDateValue,
  DuckDBDecimalValue,
  DuckDBListValue,
  DuckDBMapValue,
  DuckDBStructValue,
  DuckDBTimestampValue,
  DuckDBValue,
} from '@duckdb/node-api';
import type { Column, ColumnType } from '../engine/column-type.js';
import { invalidData } from '../errors.js';
import { avroEncoder } from './avro-container.js';
import type { FileWriteOptions } from './formats.js';

/** A type's Avro schema, and the function that turns DuckDB's value of that type into Avro's. */
type Mapping = readonly [schema: unknown, write: (value: unknown) => unknown];

const PRIMITIVES: Partial<Record<ColumnType['kind'], string>> = {
  boolean: 'boolean',
  int8: 'int',
  int16: 'int',
  int32: 'int',
  int64: 'long',
  float32: 'float',
  float64: 'double',
};

function decimalBytes(decimal: unknown): Buffer {
  const twosComplement = BigInt.asUintN(128, (decimal as DuckDBDecimalValue).value);
  return Buffer.from(twosComplement.toString(16).padStart(32, '0'), 'hex');
}

const microsMapping = (logicalType: string): Mapping => [
  { type: 'long', logicalType },
  (time) => (time as Pick<DuckDBTimestampValue, 'micros'>).micros,
];

function recordOf(
  columns: readonly Column[],
  path: string,
): readonly [unknown, (values: readonly unknown[]) => unknown] {
  const invalid = columns.find(({ name }) => !/^[A-Za-z_]\w*$/.test(name));
  if (invalid) {
    throw invalidData(
      `Avro cannot have a field named "${invalid.name}".`,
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
        fields.map(({ name, mapping: [, write] }, index) => [name, write(values[index])]),
      ),
  ];
}

function mappingOf(type: ColumnType, path: string): Mapping {
  switch (type.kind) {
    case 'decimal':
      return [
        { type: 'bytes', logicalType: 'decimal', precision: type.precision, scale: type.scale },
        decimalBytes,
      ];
    case 'date':
      return [{ type: 'int', logicalType: 'date' }, (date) => (date as DuckDBDateValue).days];
    case 'time':
      return microsMapping('time-micros');
    case 'datetime':
      return microsMapping(type.timeZone === null ? 'local-timestamp-micros' : 'timestamp-micros');
    case 'binary':
      return ['bytes', (blob) => Buffer.from((blob as DuckDBBlobValue).bytes)];
    case 'list':
    case 'array': {
      const [items, write] = nullable(type.item, path);
      return [{ type: 'array', items }, (list) => (list as DuckDBListValue).items.map(write)];
    }
    case 'map': {
      const [values, write] = nullable(type.item, path);
      const writeMap = (map: unknown): unknown => {
        const { entries } = map as DuckDBMapValue;
        return Object.fromEntries(entries.map(({ key, value }) => [key as string, write(value)]));
      };
      return [{ type: 'map', values }, writeMap];
    }
    case 'struct': {
      const [schema, write] = recordOf(type.fields, path);
      return [
        schema,
        (struct) =>
          write(type.fields.map(({ name }) => (struct as DuckDBStructValue).entries[name])),
      ];
    }
    default:
      return [PRIMITIVES[type.kind] ?? 'string', (value) => value];
  }
}

function nullable(type: ColumnType, path: string): Mapping {
  const [schema, write] = mappingOf(type, path);
  return [['null', schema], (value) => (value === null ? null : write(value))];
}

/**
 * Encodes the rows as an Avro file, passes its bytes to `append`, and resolves to the count of
 * rows.
 */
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
