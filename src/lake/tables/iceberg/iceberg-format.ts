import { invalidTable } from '../../errors.js';
import { fewAtOnce } from '../../storage/few-at-once.js';
import type { Storage } from '../../storage/storage.js';
import type { Layout, TableFormat, TableVersion, TimeTravel } from '../table-format.js';
import { dataFolder, locationOf, versionIn, type Catalog, type Loaded } from './catalog.js';
import { storedType, typeOf } from './field-types.js';
import { readMetadata } from './folder-catalog.js';
import { blankMetadata, snapshotOf } from './metadata.js';
import { fieldIdsOf } from './next-schema.js';
import { nextVersion, shapeFor } from './next-version.js';
import { partitionsOf } from './partition-spec.js';
import { parquetTuning } from './properties.js';
import { stateOf, type TableState } from './table-state.js';
import { unusedFiles } from './unused-files.js';

/** The metadata files that the table remembers, the oldest first. */
function versionsOf({
  metadata,
  version,
  file = '',
}: Loaded): { version: number; file: string; time: number }[] {
  const log = metadata['metadata-log'];
  const earlier = log.map(({ 'metadata-file': own, 'timestamp-ms': time }, index) => ({
    version: versionIn(own) ?? version - log.length + index,
    file: own,
    time,
  }));
  return [...earlier, { version, file, time: metadata['last-updated-ms'] }];
}

/** A version that made no snapshot changed only the schema or other metadata. */
function historyOf(table: Loaded): TableVersion[] {
  const { metadata } = table;
  return versionsOf(table).map(({ version, time }, index, all) => {
    const made = metadata['snapshot-log'].findLast(
      ({ 'timestamp-ms': own }) => own <= time && own > (all[index - 1]?.time ?? 0),
    );
    const { operation, ...metrics } =
      (made && snapshotOf(metadata, made['snapshot-id'])?.summary) ?? {};
    return { version, timestamp: new Date(time), operation, metrics };
  });
}

async function travelled(
  label: string,
  table: Loaded,
  storage: Storage,
  { version, at }: TimeTravel,
): Promise<TableState> {
  const { metadata } = table;
  if (at !== undefined) {
    const entry = metadata['snapshot-log'].findLast((each) => each['timestamp-ms'] <= at.getTime());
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
  const file = versionsOf(table).find((each) => each.version === version)?.file;
  if (file === undefined) {
    throw invalidTable(`${label} has no version ${version}.`, `Its latest is ${table.version}.`);
  }
  return stateOf(
    label,
    { ...table, version, metadata: await readMetadata(storage, locationOf(table, file)) },
    storage,
  );
}

/** Apache Iceberg, by version 2 of its specification. It deletes by rewriting files. */
export function icebergFormat(catalog: Catalog, storage: Storage): TableFormat {
  let blank: Promise<Loaded> | undefined;
  const tableFor = (base: TableState | undefined, layout: Layout): Promise<Loaded> => {
    if (base) return Promise.resolve(base.table);
    const { schema, spec } = shapeFor(blankMetadata('', ''), layout);
    return (blank ??= catalog.prepare(schema, spec));
  };
  return {
    async open(_, travel = {}) {
      const table = await catalog.load();
      return table && travelled(catalog.label, table, storage, travel);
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
      const table = await tableFor(base as TableState | undefined, change.layout);
      const { updates, written } = await nextVersion(
        storage,
        table,
        base as TableState | undefined,
        change,
      );
      const version = await catalog.commit(table, updates);
      if (version === undefined) await fewAtOnce(written, (location) => storage.remove(location));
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
