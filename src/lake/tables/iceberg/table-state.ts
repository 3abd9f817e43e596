import { invalidTable } from '../../errors.js';
import type { Storage } from '../../storage/storage.js';
import { withDistinctNames } from '../distinct-names.js';
import type { Snapshot } from '../table-format.js';
import type { LoadedTable } from './catalog.js';
import { defaultSql } from './default-values.js';
import { exactJson } from './exact-json.js';
import { hasValue, ORIGINAL_TYPES, originalType } from './field-types.js';
import { scanIceberg } from './iceberg-scan.js';
import { readManifestList, readManifests, type Manifest } from './manifests.js';
import {
  schemaOf,
  snapshotOf,
  specOf,
  type IcebergSnapshot,
  type PartitionSpec,
  type Schema,
} from './metadata.js';
import { checkSpec, termsOf } from './partition-spec.js';
import { dataPath, parquetTuning } from './properties.js';
import { filesOf, type IcebergFile, type ListedFile } from './table-files.js';

export interface TableState extends Snapshot {
  readonly table: LoadedTable;
  readonly manifests: readonly Manifest[];
  readonly files: readonly IcebergFile[];
  readonly deletes: readonly ListedFile[];
}

/** Throws unless Tenon may commit new metadata for the table. */
export function checkChangeable(label: string, { metadata, readOnlyReason }: LoadedTable): void {
  if (readOnlyReason) {
    throw invalidTable(
      `${label} ${readOnlyReason}, so it can only be read by this path.`,
      'Name it through its catalog.',
    );
  }
  if (metadata['format-version'] !== 2) {
    throw invalidTable(
      `${label} has version 1 of the Iceberg format, which Tenon only reads.`,
      "Set its property 'format-version' to 2.",
    );
  }
}

function checkWritable(
  label: string,
  table: LoadedTable,
  schema: Schema,
  spec: PartitionSpec,
): void {
  checkChangeable(label, table);
  if (table.metadata.properties['encryption.key-id'] !== undefined) {
    throw invalidTable(
      `${label} has encryption.key-id set, and Tenon cannot encrypt files.`,
      'Use an engine that can.',
    );
  }
  const [, type] =
    /"(?:type|element|key|value)":"(uuid|fixed\[\d+\])"/.exec(exactJson(schema)) ?? [];
  if (type) {
    throw invalidTable(
      `${label} has a column of the type ${type}, which Tenon only reads.`,
      'Use another engine to write it.',
    );
  }
  checkSpec(label, spec, schema);
}

/**
 * Reads the table at its current snapshot, or at an `earlier` one with the schema that it had then.
 */
export async function stateOf(
  label: string,
  table: LoadedTable,
  storage: Storage,
  earlier?: IcebergSnapshot,
): Promise<TableState> {
  const { metadata, version } = table;
  const schema = schemaOf(metadata, earlier?.['schema-id']);
  const spec = specOf(metadata);
  if (!schema || !spec) {
    throw invalidTable(
      `${label} has no schema or no partition spec.`,
      'Restore its metadata from a backup.',
    );
  }
  const listed = await readManifestList(storage, table, earlier ?? snapshotOf(metadata));
  const manifests = await readManifests(storage, table, listed);
  const { data, deletes } = filesOf(table, manifests, schema);
  return {
    table,
    manifests,
    version,
    deletes,
    files: data,
    columns: withDistinctNames(
      label,
      schema.fields.map((field) => ({
        name: field.name,
        type: originalType(field, metadata),
        nullable: !field.required,
      })),
    ),
    partitionBy: termsOf(spec, schema),
    // Marks are properties, which outlive the snapshots that set them.
    marks: new Set(Object.keys(metadata.properties).filter((key) => key.startsWith('tenon.'))),
    rules: exactJson([
      metadata['table-uuid'],
      schema,
      spec,
      metadata['last-column-id'],
      metadata.properties[ORIGINAL_TYPES],
      dataPath(metadata),
    ]),
    defaults: schema.fields
      .filter((field) => hasValue(field['write-default']))
      .map((field) => ({
        name: field.name,
        isGenerated: false,
        sql: ({ session }) => defaultSql(session, field, 'write-default'),
      })),
    hasChangeFeed: false,
    targetFileSize: parquetTuning(metadata).fileSize,
    scan(renderer, files, columns) {
      const numbered = files.map(({ file, ordinal }) => ({ ...(file as IcebergFile), ordinal }));
      return scanIceberg(renderer, metadata, schema, numbered, columns);
    },
    rowRules: () => Promise.resolve([]),
    // The table's policy keeps snapshots on top of a vacuum's own retention.
    retention: () => undefined,
    checkWritable: () => checkWritable(label, table, schema, spec),
  };
}
