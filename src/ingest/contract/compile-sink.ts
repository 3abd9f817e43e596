import { isNamed, isRemote, isWritable, termText } from '../../lake/index.js';
import { acceptedPlace } from './catalogs.js';
import { columnsNamed } from './compile-schema.js';
import type { Declared } from './entity-shape.js';
import { keptColumns, type ContractColumn, type EntitySchema, type EntitySink } from './entity.js';
import type { Locate } from './locations.js';
import type { Mistakes } from './mistakes.js';
import type { Catalogs } from './root-shape.js';

type MergeOptions = NonNullable<Declared['sink']['accepted']['merge']>;

function checkFormat(declared: Declared, mistakes: Mistakes): void {
  const { sink, schema } = declared;
  const { accepted, write_mode: mode = 'overwrite' } = sink;
  const { format } = accepted;
  const onlyFor = (key: keyof typeof accepted, isFit: boolean, fit: string): void => {
    if (accepted[key] !== undefined && !isFit) {
      mistakes.at(accepted, key, `sink.accepted.${key} is only for ${fit}.`, 'Remove it.');
    }
  };
  onlyFor('partition_by', format === 'delta', 'delta');
  onlyFor('partition_spec', format === 'iceberg', 'iceberg');
  onlyFor('iceberg', format === 'iceberg', 'iceberg');
  onlyFor('duckdb', format === 'duckdb', 'duckdb');
  onlyFor('options', format !== 'duckdb', 'formats with Parquet files');
  onlyFor('merge', mode.startsWith('merge'), 'merge_scd1 and merge_scd2');
  if (accepted.merge?.scd2 && mode !== 'merge_scd2') {
    mistakes.at(accepted.merge, 'scd2', 'scd2 is only for merge_scd2.', 'Remove it.');
  }
  if (format === 'duckdb' && !accepted.duckdb) {
    mistakes.at(accepted, 'format', 'sink.accepted.duckdb.table is missing.', 'Add it.');
  }
  if (format === 'parquet' && mode.startsWith('merge')) {
    mistakes.at(sink, 'write_mode', `Parquet files cannot take ${mode}.`, 'Use format: delta.');
  }
  if (schema.schema_evolution?.mode === 'add_columns' && /parquet|duckdb/.test(format)) {
    mistakes.at(
      schema,
      'schema_evolution',
      `add_columns is not for ${format}.`,
      'Use format: delta.',
    );
  }
}

function checkModes(declared: Declared, mistakes: Mistakes): void {
  const { sink, policy, incremental_mode: incremental = 'none', state } = declared;
  if (!sink.rejected && policy.severity === 'reject') {
    mistakes.at(sink, 'rejected', 'severity: reject needs sink.rejected.', 'Add it.');
  }
  if ((incremental === 'archive' && !sink.archive) || (incremental === 'file' && sink.archive)) {
    mistakes.at(
      declared,
      'incremental_mode',
      'sink.archive and incremental_mode: archive go together.',
      'Set both, or neither.',
    );
  }
  if (state && incremental !== 'file') {
    mistakes.warn(declared, 'state', 'state is only for incremental_mode: file.', 'Remove it.');
  }
  if (
    (incremental === 'file' || sink.archive) &&
    (sink.write_mode ?? 'overwrite') === 'overwrite'
  ) {
    mistakes.warn(
      declared,
      'incremental_mode',
      "Each run replaces the accepted rows with those of that run's new files.",
      'Set sink.write_mode to append or a merge to keep the earlier ones.',
    );
  }
}

function checkMasks(declared: Declared, schema: EntitySchema, mistakes: Mistakes): void {
  const masks = declared.pii?.columns ?? [];
  for (const mask of masks) {
    const { name, strategy, mask_pattern: pattern = '' } = mask;
    const column = schema.columns.find(({ declaredName }) => declaredName === name);
    const refuse = (why: string, fix: string): void =>
      mistakes.at(mask, 'name', `"${name}" cannot take ${strategy}: ${why}.`, fix);
    if (!column) {
      refuse('there is no such column', 'Name one of schema.columns.');
    } else if (column.mask !== mask) {
      refuse('it is listed twice', 'Remove one.');
    } else if (schema.keys.some((key) => key.includes(column))) {
      refuse('it is in a key, whose values are compared and reported', 'Use another key.');
    } else if (strategy === 'nullify' && column.isRequired) {
      refuse('it is not nullable', 'Use redact or drop.');
    } else if (/hash|redact|mask/.test(strategy) && column.type.kind !== 'string') {
      refuse('it is not a string', 'Use nullify or drop.');
    } else if (strategy === 'mask' && !/\{(first|last)[1-9]\d{0,3}\}/.test(pattern)) {
      refuse('its mask_pattern shows nothing', 'Write it as in "****{last4}", or use redact.');
    }
  }
  if (declared.pii && keptColumns(schema).length === 0) {
    mistakes.at(declared, 'pii', 'Every column is dropped.', 'Keep one.');
  }
}

function partitionsOf(
  { sink: { accepted } }: Declared,
  columns: readonly ContractColumn[],
  mistakes: Mistakes,
): string[] | undefined {
  const spec = accepted.partition_spec;
  const specNames = spec?.map(({ column }) => column);
  const names =
    accepted.partition_by ?? (spec && specNames && mistakes.standingFor(spec, specNames));
  if (!names) return undefined;
  return columnsNamed(names, columns, mistakes).map((column, index) => {
    const term = { column, transform: spec?.[index]?.transform ?? 'identity' };
    if (!isWritable(term)) {
      mistakes.at(
        names,
        index,
        `${termText(term)} cannot name a partition.`,
        'Use text, integers or dates, and transforms only of dates.',
      );
    }
    return termText(term);
  });
}

/** Returns the names of the columns that `merge_scd2` adds, and reports any that is taken. */
function historyColumns(
  merge: MergeOptions,
  columns: readonly ContractColumn[],
  mistakes: Mistakes,
): EntitySink['history'] {
  const {
    current_flag_column: isCurrent = '__floe_is_current',
    valid_from_column: validFrom = '__floe_valid_from',
    valid_to_column: validTo = '__floe_valid_to',
  } = merge.scd2 ?? {};
  const history = [isCurrent, validFrom, validTo] as const;
  if (!merge.scd2) return history;
  const allColumns = [...columns, ...history.map((name) => ({ name }))];
  for (const name of history) {
    if (allColumns.filter(isNamed(name)).length > 1) {
      mistakes.at(merge, 'scd2', `The name "${name}" is taken.`, 'Choose another.');
    }
  }
  return history;
}

function compileMerge(
  { sink }: Declared,
  schema: EntitySchema,
  mistakes: Mistakes,
): Pick<EntitySink, 'ignored' | 'compared' | 'history'> {
  const { primaryKey } = schema;
  const { merge = {} } = sink.accepted;
  const columns = keptColumns(schema);
  if (sink.write_mode?.startsWith('merge') && primaryKey.length === 0) {
    mistakes.at(sink, 'write_mode', `${sink.write_mode} needs schema.primary_key.`, 'Add it.');
  }
  const namesIn = (key: 'ignore_columns' | 'compare_columns'): string[] | undefined => {
    const listed = merge[key] && columnsNamed(merge[key], columns, mistakes);
    if (listed?.some((column) => primaryKey.includes(column))) {
      mistakes.at(merge, key, `${key} has a column of the primary key.`, 'Remove it.');
    }
    return listed?.map(({ name }) => name);
  };
  const ignored = namesIn('ignore_columns') ?? [];
  const compared = namesIn('compare_columns');
  if (compared && sink.write_mode === 'merge_scd1') {
    mistakes.warn(merge, 'compare_columns', 'merge_scd1 compares nothing.', 'Remove it.');
  }
  const comparedByDefault = columns
    .filter((column) => !primaryKey.includes(column) && !ignored.includes(column.name))
    .map(({ name }) => name);
  return {
    ignored,
    compared: compared ?? comparedByDefault,
    history: historyColumns(merge, columns, mistakes),
  };
}

export function compileSink(
  declared: Declared,
  schema: EntitySchema,
  { locate, catalogs }: { readonly locate: Locate; readonly catalogs: Catalogs | undefined },
  mistakes: Mistakes,
): EntitySink {
  checkFormat(declared, mistakes);
  checkModes(declared, mistakes);
  checkMasks(declared, schema, mistakes);
  const { sink, source } = declared;
  const { accepted, rejected, archive, write_mode: mode = 'overwrite' } = sink;
  const merge = compileMerge(declared, schema, mistakes);
  const { folder, table } = acceptedPlace(declared, catalogs, locate, mistakes);
  if (accepted.format === 'duckdb' && isRemote(folder)) {
    mistakes.at(
      accepted,
      'path',
      'A DuckDB file cannot be in an object store.',
      'Give it storage: local.',
    );
  }

  return {
    mode,
    accepted: folder,
    table,
    rejected: rejected && locate(rejected),
    archive: archive && locate(archive, source.storage ?? source.filesystem),
    partitionBy: partitionsOf(declared, keptColumns(schema), mistakes),
    ...merge,
  };
}
