import type { KeyVerdict } from '../check/verdicts.js';
import type { Entity, EntitySink } from '../contract/entity.js';
import { uriOf } from '../contract/locations.js';
import type { Input, Search } from '../inputs.js';
import type { SinkResult } from '../write/sink.js';
import type { AcceptedOutput, EntityReport, FileReport, KeyReport } from './formats.js';
import { totalsOf } from './totals.js';

const MAX_LISTED = 50;
const MEGABYTE = 1024 * 1024;
const SMALL_FILE_BYTES = 16 * MEGABYTE;

const EFFECTS = {
  warn: { action: 'warn', effect: 'warning' },
  reject: { action: 'reject_rows', effect: 'rows_rejected' },
  abort: { action: 'abort_run', effect: 'run_aborted' },
};
const NO_EFFECT = { action: 'none', effect: 'none' };

export interface EntityFacts {
  readonly version: string;
  readonly search: Search;
  readonly inputs: readonly Input[];
  readonly files: readonly FileReport[];
  readonly keys: readonly KeyVerdict[];
  readonly mode: EntitySink['mode'];
  /** What the sink wrote, or undefined if it was left as it is. */
  readonly written: (SinkResult & { readonly milliseconds: number }) | undefined;
}

function acceptedOutput(
  { sink, primaryKey }: Entity,
  { mode, written }: EntityFacts,
  rows: number,
): AcceptedOutput {
  const files = written ? written.files : [];
  const bytes = files?.reduce((sum, { size }) => sum + size, 0) ?? null;
  const merge = written?.merge;
  return {
    path: uriOf(sink.accepted),
    table_root_uri: uriOf(sink.accepted),
    write_mode: mode,
    accepted_rows: rows,
    files_written: files?.length ?? null,
    parts_written: files?.length ?? 1,
    ...(files?.length && { part_files: files.slice(0, MAX_LISTED).map(({ name }) => name) }),
    table_version: written?.version,
    total_bytes_written: bytes,
    avg_file_size_mb: files?.length ? (bytes ?? 0) / files.length / MEGABYTE : null,
    small_files_count: files?.filter(({ size }) => size < SMALL_FILE_BYTES).length ?? null,
    ...(merge && {
      merge_key: primaryKey.map(({ declaredName }) => declaredName),
      inserted_count: merge.inserted,
      updated_count: merge.updated,
      ...(mode === 'merge_scd2' && {
        closed_count: merge.updated,
        unchanged_count: rows - merge.inserted,
      }),
      target_rows_before: merge.rowsBefore,
      target_rows_after: merge.rowsBefore + merge.inserted,
      merge_elapsed_ms: written.milliseconds,
    }),
  };
}

function keyReports({ keys, severity }: Entity, verdicts: readonly KeyVerdict[]): KeyReport[] {
  return keys.map((key, ordinal) => {
    const { inFiles = 0, inStored = 0, samples = [] } = verdicts[ordinal] ?? {};
    const count = inFiles + inStored;
    const { action, effect } = count > 0 ? EFFECTS[severity] : NO_EFFECT;
    return {
      columns: key.map(({ declaredName }) => declaredName),
      duplicates_count: count,
      ...(inFiles > 0 && { batch_duplicates_count: inFiles }),
      ...(inStored > 0 && { target_duplicates_count: inStored }),
      affected_rows_count: count,
      action,
      status_effect: effect,
      ...(samples.length > 0 && { samples }),
    };
  });
}

export function entityReport(entity: Entity, facts: EntityFacts): EntityReport {
  const { id, declared, source, sink, severity } = entity;
  const { search, inputs, files, written } = facts;
  const results = totalsOf(files);
  const evolution = declared.schema.schema_evolution?.mode ?? 'strict';
  const added = written?.addedColumns ?? [];
  return {
    spec_version: facts.version,
    entity: { name: id, metadata: declared.metadata },
    source: {
      format: source.format,
      path: uriOf(source.location),
      options: declared.source.options ?? {},
      cast_mode: declared.source.cast_mode ?? 'strict',
      read_plan: 'raw_and_typed',
      resolved_inputs: {
        mode: search.mode,
        file_count: inputs.length,
        files: inputs.slice(0, MAX_LISTED).map(({ location }) => uriOf(location)),
      },
    },
    sink: {
      accepted: { format: declared.sink.accepted.format, path: uriOf(sink.accepted) },
      ...(sink.rejected && { rejected: { format: 'csv', path: uriOf(sink.rejected) } }),
      archive: { enabled: sink.archive !== undefined, path: declared.sink.archive?.path },
    },
    policy: { severity },
    accepted_output: acceptedOutput(entity, facts, results.accepted_total),
    schema_evolution: {
      enabled: evolution === 'add_columns',
      mode: evolution,
      applied: added.length > 0,
      ...(added.length > 0 && { added_columns: added }),
      incompatible_changes_detected: false,
    },
    ...(entity.keys.length > 0 && { unique_constraints: keyReports(entity, facts.keys) }),
    results,
    files,
  };
}
