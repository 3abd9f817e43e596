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

/**
 * Returns a partition field's term, or undefined if its source is inside a struct or has been
 * dropped.
 */
export function termIn(field: PartitionField, { fields }: Schema): PartitionTerm | undefined {
  const source = fields.find(({ id }) => id === field['source-id']);
  if (!source) return undefined;
  return { column: { name: source.name, type: typeOf(source.type) }, transform: field.transform };
}

export const termsOf = ({ fields }: PartitionSpec, schema: Schema): string[] =>
  fields.flatMap((field) => termIn(field, schema) ?? []).map(termText);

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

/** Names a partition field as in `code`, `seen_month` or `code_truncate_4`. */
function partitionFieldName({ column, transform }: PartitionTerm): string {
  if (transform === 'identity') return column.name;
  return `${column.name}_${transform.replace(/\W+/, '_').replace(']', '')}`;
}

/**
 * Returns the spec for these terms, which is one of the table's specs if that has the same fields.
 * A partition field keeps its id through all specs.
 */
export function nextSpec(
  metadata: Metadata,
  schema: Schema,
  terms: readonly string[],
): PartitionSpec {
  const specs = metadata['partition-specs'];
  const currentFirst = [specOf(metadata), ...specs];
  const knownFields = currentFirst.flatMap((spec) => spec?.fields ?? []);
  const columns: Column[] = schema.fields.map(({ name, type }) => ({ name, type: typeOf(type) }));
  let lastId = metadata['last-partition-id'];
  const fields = terms.map((text): PartitionField => {
    const term = termOf(text, columns) as PartitionTerm;
    const { transform } = term;
    const sourceId = schema.fields[columns.indexOf(term.column)]?.id ?? 0;
    const known = knownFields.find(
      (field) => field['source-id'] === sourceId && field.transform === transform,
    );
    if (known) return known;
    lastId += 1;
    return { 'source-id': sourceId, 'field-id': lastId, name: partitionFieldName(term), transform };
  });
  const knownSpec = currentFirst.find((spec) => isDeepStrictEqual(spec?.fields, fields));
  if (knownSpec) return knownSpec;
  return { 'spec-id': Math.max(-1, ...specs.map((spec) => spec['spec-id'])) + 1, fields };
}

/** Returns SQL for a row's partition value, as the specification defines each transform. */
function partitionValueSql({ column, transform }: PartitionTerm, { session }: Renderer): string {
  const value = session.name(column.name);
  const day = session.cast(value, Types.date);
  const width = /\d+/.exec(transform)?.[0];
  if (width !== undefined) {
    return column.type.kind === 'string'
      ? `substring(${value}, 1, ${width})`
      : `(${value} - (${value} % ${width} + ${width}) % ${width})`;
  }
  const timeTransforms: Partial<Record<string, string>> = {
    year: `(year(${value}) - 1970)`,
    month: `(12 * (year(${value}) - 1970) + month(${value}) - 1)`,
    day,
    hour: `(24 * CAST(${day} - DATE '1970-01-01' AS INTEGER) + hour(${value}))`,
  };
  return timeTransforms[transform] ?? value;
}

export const partitionsOf = (
  { fields }: PartitionSpec,
  schema: Schema,
  renderer: Renderer,
): FilePlan['partitions'] =>
  fields.map((field) => {
    const term = termIn(field, schema) as PartitionTerm;
    return { label: field.name, sql: partitionValueSql(term, renderer), type: resultType(term) };
  });
