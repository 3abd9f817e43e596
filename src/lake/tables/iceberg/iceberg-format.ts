import { invalidTable } from '../../errors.js';
import { mapConcurrently } from '../../storage/map-concurrently.js';
import type { Storage } from '../../storage/storage.js';
import type { Layout, TableFormat, TableVersion, TimeTravel } from '../table-format.js';
import { dataFolder, locationOf, versionIn, type Catalog, type LoadedTable } from './catalog.js';
import { storedType, typeOf } from './field-types.js';
import { readMetadata } from './metadata-files.js';
import { blankMetadata, snapshotOf } from './metadata.js';
import { fieldIdsOf } from './next-schema.js';
import { nextVersion, shapeFor } from './next-version.js';
import { partitionsOf } from './partition-spec.js';
import { parquetTuning } from './properties.js';
import { stateOf, type TableState } from './table-state.js';
import { unusedFiles } from './unused-files.js';

interface MetadataVersion {
  readonly version: number;
  readonly file: string;
  readonly time: number;
}

/** Lists the metadata files that the table remembers, the oldest first. */
function versionsOf({ metadata, version, file = '' }: LoadedTable): MetadataVersion[] {
  const log = metadata['metadata-log'];
  const earlier = log.map((entry, index) => ({
    version: versionIn(entry['metadata-file']) ?? version - log.length + index,
    file: entry['metadata-file'],
    time: entry['timestamp-ms'],
  }));
  return [...earlier, { version, file, time: metadata['last-updated-ms'] }];
}

/**
 * Lists the table's versions. One that made no snapshot changed only the schema or other metadata.
 */
function historyOf(table: LoadedTable): TableVersion[] {
  const { metadata } = table;
  return versionsOf(table).map(({ version, time }, index, all) => {
    const previousTime = all[index - 1]?.time ?? 0;
    const logEntry = metadata['snapshot-log'].findLast(
      (entry) => entry['timestamp-ms'] > previousTime && entry['timestamp-ms'] <= time,
    );
    const snapshot = logEntry && snapshotOf(metadata, logEntry['snapshot-id']);
    const { operation, ...metrics } = snapshot?.summary ?? {};
    return { version, timestamp: new Date(time), operation, metrics };
  });
}

async function stateAt(
  label: string,
  table: LoadedTable,
  storage: Storage,
  { version, at }: TimeTravel,
): Promise<TableState> {
  const { metadata } = table;
  if (at !== undefined) {
    const entry = metadata['snapshot-log'].findLast(
      (logged) => logged['timestamp-ms'] <= at.getTime(),
    );
    if (entry) return stateOf(label, table, storage, snapshotOf(metadata, entry['snapshot-id']));
    throw invalidTable(
      `${label} has no version from ${JSON.stringify(at)} or before.`,
      'Its history lists those that it has.',
    );
  }
  // Nessie gives every metadata file the number 0.
  if (version !== undefined && table.version === 0 && metadata['last-sequence-number'] > 1) {
    throw invalidTable(
      `The catalog of ${label} does not number its versions.`,
      'Give a time instead.',
    );
  }
  if (version === undefined || version === table.version) return stateOf(label, table, storage);
  const file = versionsOf(table).find((known) => known.version === version)?.file;
  if (file === undefined) {
    throw invalidTable(`${label} has no version ${version}.`, `Its latest is ${table.version}.`);
  }
  const earlier = await readMetadata(storage, locationOf(table, file));
  return stateOf(label, { ...table, version, metadata: earlier }, storage);
}

/**
 * Reads and writes one Apache Iceberg table, by version 2 of the specification. It deletes rows by
 * rewriting files.
 */
export function icebergFormat(catalog: Catalog, storage: Storage): TableFormat {
  let blank: Promise<LoadedTable> | undefined;
  const tableFor = (base: TableState | undefined, layout: Layout): Promise<LoadedTable> => {
    if (base) return Promise.resolve(base.table);
    const { schema, spec } = shapeFor(blankMetadata('', ''), layout);
    return (blank ??= catalog.prepare(schema, spec));
  };
  return {
    async open(_, travel = {}) {
      const table = await catalog.load();
      return table && stateAt(catalog.label, table, storage, travel);
    },

    storedColumns: (columns) =>
      columns.map(({ name, type, nullable }) => ({ name, type: storedType(type), nullable })),

    async planFiles(renderer, base, layout) {
      const table = await tableFor(base as TableState | undefined, layout);
      const { schema, spec } = shapeFor(table.metadata, layout);
      return {
        folder: dataFolder(table),
        tuning: parquetTuning(table.metadata),
        columns: schema.fields.map(({ name, type, required }) => ({
          name,
          type: typeOf(type),
          nullable: !required,
        })),
        partitions: partitionsOf(spec, schema, renderer),
        omitted: [],
        allowsEmptyPartition: true,
        fieldIds: fieldIdsOf(schema.fields),
      };
    },

    async commit(_, base, change) {
      const state = base as TableState | undefined;
      const table = await tableFor(state, change.layout);
      const { updates, written } = await nextVersion(storage, table, state, change);
      const version = await catalog.commit(table, updates);
      if (version === undefined) {
        await mapConcurrently(written, (location) => storage.remove(location));
      }
      return version;
    },

    async history(limit) {
      const table = await catalog.load();
      return table ? historyOf(table).reverse().slice(0, limit) : [];
    },

    unused: (_, snapshot, plan) =>
      unusedFiles(catalog, storage, (snapshot as TableState).table, plan),
  };
}
