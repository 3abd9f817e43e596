import type { Storage } from '../../storage/storage.js';
import { withDistinctNames } from '../distinct-names.js';
import type { Snapshot } from '../table-format.js';
import type { LogState } from './actions.js';
import { columnDefaults, rowRules } from './constraints.js';
import { definitionOf, nextDefinition, type Definition } from './definition.js';
import { DeltaFile, FileContext } from './delta-file.js';
import { scanDelta } from './delta-scan.js';
import { columnsOf, hasNestedVoid } from './delta-schema.js';
import { checkWritable, hasChangeFeed, refuse } from './features.js';
import { parquetTuning, retention } from './properties.js';

export interface DeltaSnapshot extends Snapshot {
  readonly state: LogState;
  readonly definition: Definition;
}

export function snapshotOf(
  location: string,
  storage: Storage,
  version: number,
  state: LogState,
): DeltaSnapshot {
  const definition = definitionOf(location, state);
  const { protocol, metadata, schema, partitionFields } = definition;
  const table = { location, storage, definition };
  const context = new FileContext(location, definition);
  const { id, schemaString, partitionColumns, configuration } = metadata;
  return {
    state,
    definition,
    version,
    columns: withDistinctNames(location, columnsOf(schema)),
    files: Array.from(state.files, ([key, add]) => new DeltaFile(key, add, context)),
    partitionBy: partitionFields.map(({ name }) => name),
    marks: new Set(state.transactions.keys()),
    rules: JSON.stringify([
      id,
      schemaString,
      partitionColumns,
      Object.entries(configuration ?? {}).sort(),
      protocol.minReaderVersion,
      protocol.minWriterVersion,
      protocol.writerFeatures,
      state.domains.get('delta.clustering')?.configuration,
    ]),
    defaults: columnDefaults(table),
    hasChangeFeed: hasChangeFeed(protocol, metadata),
    scan: (renderer, files, columns) => scanDelta(renderer, table, files, columns),
    checkWritable(effect) {
      checkWritable(location, protocol, metadata, effect);
      if (hasNestedVoid(schema)) {
        refuse(location, ['a void type inside a struct, list or map'], 'write to it');
      }
    },
    rowRules: (renderer, layout) =>
      rowRules(renderer.session, {
        ...table,
        definition: nextDefinition(location, definition, layout),
      }),
    targetFileSize: parquetTuning(metadata).fileSize,
    retention: () => retention(location, metadata, 'deletedFileRetentionDuration'),
  };
}
