import type { NewFile } from '../../engine/session.js';
import { invalidData } from '../../errors.js';
import type { AvroBlock } from '../../files/avro-container.js';
import type { PartitionTerm } from '../partition-terms.js';
import { pathOf, type LoadedTable } from './catalog.js';
import { exactJson } from './exact-json.js';
import { typeOf } from './field-types.js';
import { manifestEntry, partitionKey } from './manifest-schemas.js';
import { CONTENT, STATUS, type ById, type ContentFile, type Entry } from './manifests.js';
import type { Metadata, PartitionSpec, Schema } from './metadata.js';
import { resultType, termIn } from './partition-spec.js';
import { metricsFor } from './properties.js';
import { avroValue, boundBytes } from './single-values.js';

/** A manifest that is to be written. */
export interface Draft extends Omit<AvroBlock, 'records'> {
  readonly specId: number;
  readonly content: number;
  readonly entries: readonly Entry[];
}

function metricsOf(
  { bounds, rows }: NewFile,
  metadata: Metadata,
  { fields }: Schema,
): Partial<ContentFile> {
  const columns = fields
    .filter(({ type }) => typeof type === 'string')
    .map((field, index) => ({ field, ...metricsFor(metadata, field, index) }));
  const counts = (countOf: (name: string) => number | undefined): ById<bigint> =>
    columns.flatMap(({ field, hasCounts }) => {
      const count = hasCounts ? countOf(field.name) : undefined;
      return count === undefined ? [] : { key: field.id, value: BigInt(count) };
    });
  const boundsAt = (end: 'min' | 'max'): ById<Buffer> =>
    columns.flatMap(({ field: { id, name, type }, boundLength }) => {
      if (boundLength === undefined) return [];
      const value = boundBytes(bounds.get(name)?.[end], typeOf(type), end === 'max', boundLength);
      return value === undefined ? [] : { key: id, value };
    });
  return {
    value_counts: counts(() => rows),
    null_value_counts: counts((name) => bounds.get(name)?.nulls),
    lower_bounds: boundsAt('min'),
    upper_bounds: boundsAt('max'),
  };
}

/**
 * Drafts the manifest of a change's new files. Its entries inherit their numbers from the snapshot.
 */
export function manifestOfNewFiles(
  files: readonly NewFile[],
  table: LoadedTable,
  schema: Schema,
  spec: PartitionSpec,
): Draft {
  const partitions = spec.fields.map((field) => ({
    id: field['field-id'],
    type: resultType(termIn(field, schema) as PartitionTerm),
  }));
  const partitionOf = (file: NewFile): ContentFile['partition'] =>
    Object.fromEntries(
      partitions.map(({ id, type }, index) => {
        const text = file.partition[index] ?? null;
        const value = text === null ? null : avroValue(text, type);
        if (value === undefined) {
          throw invalidData(
            `${text} cannot be the value of a partition.`,
            'Use years from 1 to 9999.',
          );
        }
        return [partitionKey(id), value];
      }),
    );
  return {
    specId: spec['spec-id'],
    content: CONTENT.data,
    schema: manifestEntry(partitions),
    header: {
      schema: exactJson(schema),
      'schema-id': String(schema['schema-id']),
      'partition-spec': JSON.stringify(spec.fields),
      'partition-spec-id': String(spec['spec-id']),
      'format-version': '2',
      content: 'data',
    },
    entries: files.map((file) => ({
      status: STATUS.added,
      snapshot_id: null,
      sequence_number: null,
      file_sequence_number: null,
      data_file: {
        content: CONTENT.data,
        file_path: pathOf(table, file.location),
        file_format: 'PARQUET',
        partition: partitionOf(file),
        record_count: BigInt(file.rows),
        file_size_in_bytes: BigInt(file.size),
        ...metricsOf(file, table.metadata, schema),
      },
    })),
  };
}
