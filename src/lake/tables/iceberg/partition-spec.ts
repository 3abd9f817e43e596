import { isDeepStrictEqual } from 'node:util';
import { Types, type Column, type ColumnType } from '../../engine/column-type.js';
import type { FilePlan } from '../../engine/session.js';
import { invalidTable } from '../../errors.js';
import type { Renderer } from '../../frames/renderer.js';
import { isWritable, termOf, termText, type PartitionTerm } from '../partition-terms.js';
import { typeOf } from './field-types.js';
import {
  specOf,
  type Metadata,
  type PartitionField,
  type PartitionSpec,
  type Schema,
} from './metadata.js';

/** Undefined for a field inside a struct, or one that has been dropped. */
export function termIn(field: PartitionField, { fields }: Schema): PartitionTerm | undefined {
  const source = fields.find(({ id }) => id === field['source-id']);
  return (
    source && {
      column: { name: source.name, type: typeOf(source.type) },
      transform: field.transform,
    }
  );
}

export const termsOf = ({ fields }: PartitionSpec, schema: Schema): string[] =>
  fields.flatMap((field) =>
    [termIn(field, schema)].flatMap((term) => (term ? termText(term) : [])),
  );

export function resultType({ column, transform }: PartitionTerm): ColumnType {
  if (transform === 'day') return Types.date;
  return transform === 'identity' || transform.startsWith('truncate') ? column.type : Types.int32;
}

export function checkSpec(label: string, { fields }: PartitionSpec, schema: Schema): void {
  for (const field of fields) {
    const term = termIn(field, schema);
    if (!term || !isWritable(term) || term.column.type.kind === 'time') {
      throw invalidTable(
        `${label} is partitioned by ${term ? termText(term) : field.name}, which Tenon cannot write.`,
        'Use an engine that can, such as Spark with its own Iceberg library.',
      );
    }
  }
}

/** The table's own spec if one says the same. A partition field keeps its id through all specs. */
export function nextSpec(
  metadata: Metadata,
  schema: Schema,
  terms: readonly string[],
): PartitionSpec {
  const specs = metadata['partition-specs'];
  const columns: Column[] = schema.fields.map(({ name, type }) => ({ name, type: typeOf(type) }));
  let lastId = metadata['last-partition-id'];
  const fields = terms.map((text): PartitionField => {
    const { column, transform } = termOf(text, columns) as PartitionTerm;
    const source = schema.fields[columns.indexOf(column)]?.id ?? 0;
    const known = [specOf(metadata), ...specs].flatMap((spec) => spec?.fields ?? []);
    const name =
      transform === 'identity'
        ? column.name
        : `${column.name}_${transform.replace(/\W+/, '_').replace(']', '')}`;
    return (
      known.find((field) => field['source-id'] === source && field.transform === transform) ?? {
        'source-id': source,
        'field-id': ++lastId,
        name,
        transform,
      }
    );
  });
  return (
    [specOf(metadata), ...specs].find((spec) => isDeepStrictEqual(spec?.fields, fields)) ?? {
      'spec-id': Math.max(-1, ...specs.map((spec) => spec['spec-id'])) + 1,
      fields,
    }
  );
}

function valueOf({ column, transform }: PartitionTerm, { session }: Renderer): string {
  const value = session.name(column.name);
  const day = session.cast(value, Types.date);
  const width = /\d+/.exec(transform)?.[0];
  if (width !== undefined) {
    return column.type.kind === 'string'
      ? `substring(${value}, 1, ${width})`
      : `(${value} - (${value} % ${width} + ${width}) % ${width})`;
  }
  const parts: Partial<Record<string, string>> = {
    year: `(year(${value}) - 1970)`,
    month: `(12 * (year(${value}) - 1970) + month(${value}) - 1)`,
    day,
    hour: `(24 * CAST(${day} - DATE '1970-01-01' AS INTEGER) + hour(${value}))`,
  };
  return parts[transform] ?? value;
}

export const partitionsOf = (
  { fields }: PartitionSpec,
  schema: Schema,
  renderer: Renderer,
): FilePlan['partitions'] =>
  fields.map((field) => {
    const term = termIn(field, schema) as PartitionTerm;
    return { label: field.name, sql: valueOf(term, renderer), type: resultType(term) };
  });
