import type { Entity } from '../contract/entity.js';
import { uriOf } from '../contract/locations.js';
import { entityReport, type EntityFacts } from '../report/entity-report.js';
import { fileReport, NO_OUTPUT, skippedReport } from '../report/file-report.js';
import type { EntityReport, FileReport } from '../report/formats.js';
import { acceptedRows } from '../write/accepted-rows.js';
import { Batch, workFolder } from '../write/batch.js';
import { duckDbSink } from '../write/duckdb-sink.js';
import { lock } from '../write/lock.js';
import { parquetSink } from '../write/parquet-sink.js';
import type { Sink, SinkParts } from '../write/sink.js';
import { tableSink } from '../write/table-sink.js';
import type { RunContext } from './context.js';
import { selectInputs, stateChange } from './plan-entity.js';
import { readInputs } from './read-inputs.js';
import { draftSideOutputs } from './side-outputs.js';

const SINKS = { parquet: parquetSink, delta: tableSink, iceberg: tableSink, duckdb: duckDbSink };

function emitFileEvents(
  file: FileReport,
  milliseconds: number,
  entity: string,
  { emit }: RunContext,
): void {
  const { input_file: input, mismatch, notices = [] } = file;
  emit({
    event: 'file_finished',
    entity,
    input,
    status: file.status,
    skip_reason: file.skip_reason,
    rows: file.row_count,
    accepted: file.accepted_count,
    rejected: file.rejected_count,
    elapsed_ms: milliseconds,
  });
  const log = (level: 'info' | 'warn' | 'error', code: string, message: string): void =>
    emit({ event: 'log', log_level: level, code, message, entity, input });
  if (mismatch.error) log('error', mismatch.error.rule, mismatch.error.message);
  if (mismatch.warning) log('warn', file.skip_reason ?? 'schema_mismatch', mismatch.warning);
  for (const notice of notices) log('info', 'notice', notice);
}

async function ingest(
  { entity, connection }: SinkParts,
  sink: Sink,
  batch: Batch,
  run: RunContext,
): Promise<EntityReport> {
  const { workspace, isFullRefresh, emit } = run;
  const mode = isFullRefresh && entity.sink.mode === 'append' ? 'overwrite' : entity.sink.mode;
  const { search, inputs, pending, skipped } = await selectInputs(
    workspace.storage,
    entity,
    isFullRefresh,
  );
  const stored = (): Promise<string | undefined> =>
    mode === 'overwrite' ? Promise.resolve(undefined) : sink.stored();
  const { files, keys } = await readInputs(connection, pending, stored, entity, run);

  emit({ event: 'stage_started', entity: entity.id, stage: 'write' });
  const taken = files.flatMap(({ verdict }) => (verdict && !verdict.isAborted ? verdict : []));
  // An overwrite that could take no file leaves the earlier rows in place.
  const replaces = mode === 'overwrite' && taken.length > 0;
  const outputs = await draftSideOutputs(connection, files, { batch, replaces }, entity, run);
  batch.record(
    files.map(({ input }) => input),
    stateChange(files, entity, search, isFullRefresh && replaces),
  );
  let written: EntityFacts['written'];
  if (replaces || taken.some(({ rowCount, rejectedCount }) => rowCount > rejectedCount)) {
    const start = performance.now();
    const inputBytes = files.reduce((sum, { input }) => sum + input.size, 0);
    const result = await sink.write({ rows: acceptedRows(taken, entity), mode, inputBytes, batch });
    written = { ...result, milliseconds: Math.round(performance.now() - start) };
  }
  if (files.length > 0) await batch.finish();

  const accepted = { accepted_path: written ? uriOf(entity.sink.accepted) : null };
  const read = files.map((file, index) => ({
    ...file,
    report: fileReport(file, entity, { ...(outputs[index] ?? NO_OUTPUT), ...accepted }),
  }));
  const reported = [
    ...skipped.map(([input, reason]) => ({
      report: { ...skippedReport(input, reason), output: { ...NO_OUTPUT, ...accepted } },
      milliseconds: 0,
    })),
    ...read.filter(({ verdict }) => !verdict),
    ...read.filter(({ verdict }) => verdict),
  ];
  for (const { report, milliseconds } of reported) {
    emitFileEvents(report, milliseconds, entity.id, run);
  }
  if (written?.addedColumns?.length) {
    emit({
      event: 'schema_evolution_applied',
      entity: entity.id,
      mode: 'add_columns',
      added_columns: written.addedColumns,
    });
  }
  const { version } = run.contract.root;
  return entityReport(entity, {
    version,
    search,
    inputs,
    files: reported.map(({ report }) => report),
    keys,
    mode,
    written,
  });
}

/**
 * Ingests an entity's files under the sink's lock, after finishing or undoing what an interrupted
 * run has left.
 */
export function runEntity(entity: Entity, run: RunContext): Promise<EntityReport> {
  const { workspace, signal, emit } = run;
  const logInfo = (code: string, message: string): void =>
    emit({ event: 'log', log_level: 'info', code, message, entity: entity.id });
  return workspace.visit({ signal, isLocal: true }, async (renderer, connection) => {
    const onWait = (holder: string): void =>
      logInfo('waiting', `Waiting for another run, of ${holder}.`);
    const heldLock = await lock(workspace.storage, workFolder(entity), onWait, connection.signal);
    const parts = { entity, workspace, renderer, connection };
    const sink = SINKS[entity.declared.sink.accepted.format](parts);
    const batch = new Batch(workspace.storage, entity, heldLock);
    try {
      if (await batch.recover((mark) => sink.hasMark(mark))) {
        logInfo(
          'recovered',
          'An earlier run had committed its rows and then stopped. It has been finished.',
        );
      }
      return await ingest(parts, sink, batch, run).catch(async (error: unknown) => {
        await batch.abandon();
        throw error;
      });
    } finally {
      await sink.close?.();
      await heldLock.release();
    }
  });
}
