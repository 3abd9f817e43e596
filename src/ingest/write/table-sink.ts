import { posix } from 'node:path';
import { TenonError } from '../../core/index.js';
import {
  append,
  col,
  isNamed,
  loadTable,
  namesOf,
  rawFrame,
  replace,
  ROW_ID,
  RUN_MARK,
  schemaMismatch,
  TableScan,
  upsert,
  type Change,
  type LoadPlan,
  type Snapshot,
} from '../../lake/index.js';
import type { Entity, EntitySink } from '../contract/entity.js';
import { sinkColumns, type Sink, type SinkParts } from './sink.js';
import { versionsPlan } from './versions-plan.js';

function planOf(entity: Entity, mode: EntitySink['mode']): LoadPlan {
  if (mode === 'merge_scd1') {
    return upsert({
      keys: entity.primaryKey.map(({ name }) => name),
      exclude: entity.sink.ignored,
    });
  }
  if (mode === 'merge_scd2') return versionsPlan(entity, new Date());
  return mode === 'append' ? append : replace;
}

/**
 * Rethrows an error. A schema mismatch gets advice for a contract, in place of that for a pipeline.
 */
function inContractWords(error: unknown): never {
  if (!(error instanceof TenonError) || error.code !== 'TENON_SCHEMA_MISMATCH') throw error;
  throw schemaMismatch(
    error.problem.message,
    error.fix.includes("'evolve'")
      ? 'Correct the columns, or set schema.schema_evolution.mode to add_columns.'
      : 'Correct the contract, or give the sink a new path.',
  );
}

/** Writes a Delta or Iceberg table. */
export function tableSink({ entity, workspace, renderer }: SinkParts): Sink {
  const { sink, declared } = entity;
  const table = workspace.table(sink.table.location, sink.table);
  const open = async (): Promise<Snapshot | undefined> => (await table.format()).open(renderer);
  return {
    async stored() {
      const snapshot = await open();
      if (!snapshot) return undefined;
      const flags = snapshot.columns.filter(isNamed(sink.history[0])).map(({ name }) => col(name));
      return renderer.sql(new TableScan({ snapshot }).where(...flags).drop(ROW_ID));
    },

    async write({ rows, mode, batch }) {
      const {
        compression,
        row_group_size: rowGroupSize,
        max_size_per_file: fileSize,
      } = declared.sink.accepted.options ?? {};
      let committed: { base: Snapshot | undefined; change: Change } | undefined;
      const format = await table.format();
      const commit: typeof format.commit = async (committer, base, change) => {
        await batch.announce();
        committed = { base, change };
        return format.commit(committer, base, change);
      };
      const written = await loadTable(
        renderer,
        {
          ...table,
          format: () => Promise.resolve({ ...format, commit }),
          tuning: { compression, rowGroupSize, fileSize },
        },
        rawFrame(rows),
        {
          plan: planOf(entity, mode),
          mode: declared.schema.schema_evolution?.mode === 'add_columns' ? 'evolve' : 'strict',
          declared: sinkColumns(entity),
          partitionBy: sink.partitionBy,
          mark: RUN_MARK + batch.mark,
        },
      ).catch(inContractWords);
      const { base, change } = committed ?? {};
      const updated = written.rowsRemoved ?? 0;
      return {
        version: written.version,
        files: change?.added.map(({ location, size }) => ({
          name: posix.basename(location),
          size,
        })),
        addedColumns: namesOf(change?.layout.columns ?? []).filter(
          (name) => base && !base.columns.some(isNamed(name)),
        ),
        ...(mode.startsWith('merge') && {
          merge: {
            inserted: written.rows - updated,
            updated,
            rowsBefore: base?.files.reduce((sum, file) => sum + (file.rows ?? 0), 0) ?? 0,
          },
        }),
      };
    },

    hasMark: async (mark) => (await open())?.marks.has(RUN_MARK + mark) ?? false,
  };
}
