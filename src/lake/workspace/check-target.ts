import { suggest } from '../../core/index.js';
import { COMPRESSIONS, formatOf, WRITE_OPTIONS, type FileWriteOptions } from '../files/formats.js';
import { Expression } from '../frames/builders.js';
import { historyColumnNames, type HistoryOptions } from '../tables/history/history-table.js';
import type { Checker } from './checker.js';
import {
  CHARACTER,
  expectedBy,
  FLAG,
  NAMES,
  oneOf,
  TEXT,
  wholeFrom,
  type Rule,
} from './option-rules.js';
import { Target, type Mode, type TableSpec, type TargetSpec } from './targets.js';

const SCHEMA_RULES = { schema: oneOf('strict', 'evolve', 'overwrite') };
const MERGE_RULES = { ...SCHEMA_RULES, keys: NAMES, partitionColumns: NAMES };

const HISTORY_RULES: Record<keyof HistoryOptions, Rule> = {
  ...SCHEMA_RULES,
  keys: NAMES,
  effectiveDate: [
    (value) => typeof value === 'string' || value instanceof Expression,
    "a column's name, or param(name)",
  ],
  mode: oneOf('snapshot', 'log'),
  track: NAMES,
  overwrite: NAMES,
  deletePolicy: oneOf('close', 'softDelete', 'ignore'),
  partitionColumns: NAMES,
  validFrom: TEXT,
  validTo: TEXT,
  deletedAt: TEXT,
  dateType: oneOf('date', 'datetime'),
  boundary: oneOf('inclusive', 'exclusive'),
  allowTemporalRerun: FLAG,
};

const FILE_RULES: Record<keyof FileWriteOptions, Rule> = {
  format: oneOf('csv', 'json', 'ndjson', 'xlsx', 'parquet', 'avro'),
  mode: oneOf('replace', 'append'),
  dateFolders: oneOf('year', 'month', 'day', 'hour'),
  compression: TEXT,
  delimiter: CHARACTER,
  header: FLAG,
  nullValue: TEXT,
  decimal: oneOf('.', ','),
  dateFormat: TEXT,
  datetimeFormat: TEXT,
  bom: FLAG,
  escapeFormulas: FLAG,
  rowGroupSize: wholeFrom(1),
  sheet: [
    (value) => typeof value === 'string' && /^[^[\]:*?/\\]{1,31}$/.test(value),
    'a name of up to 31 characters, without []:*?/\\',
  ],
};

/** No column may have two of these roles. */
function checkRoles(
  check: Checker,
  roles: Readonly<Record<string, readonly string[] | undefined>>,
): void {
  const all = Object.entries(roles).flatMap(([role, names]) =>
    (Array.isArray(names) ? (names as string[]) : []).map((name) => ({
      role,
      name: name.toLowerCase(),
    })),
  );
  for (const [index, { role, name }] of all.entries()) {
    const earlier = all.slice(0, index).find((column) => column.name === name);
    if (earlier) {
      check.refuse(
        `has "${name}" in both "${earlier.role}" and "${role}".`,
        'Give each column one role.',
      );
    }
  }
  if (!roles.keys?.length) {
    check.refuse('has no "keys".', 'Name the columns that say which row is which.');
  }
}

function checkHistory(check: Checker, options: HistoryOptions): void {
  const { keys, track, overwrite, mode, effectiveDate } = options as Partial<HistoryOptions>;
  check.options(options, HISTORY_RULES);
  const [validFrom, validTo, deletedAt] = historyColumnNames(options);
  const dates =
    typeof effectiveDate === 'string' && effectiveDate !== validFrom ? [effectiveDate] : [];
  checkRoles(check, {
    keys,
    track,
    overwrite,
    validFrom: [validFrom],
    validTo: [validTo],
    deletedAt: [deletedAt],
    effectiveDate: dates,
  });
  if (effectiveDate instanceof Expression) check.operand(effectiveDate);
  if (effectiveDate === undefined || (mode === 'log' && typeof effectiveDate !== 'string')) {
    check.refuse(
      'has no "effectiveDate" that it can use.',
      "Name a column. A snapshot can also take param('date').",
    );
  }
}

/** Checks how a mode that replaces some of the rows chooses them. */
function checkReplacedRows(check: Checker, mode: Mode): void {
  const refuseNoColumn = (): void =>
    check.refuse(`names no column for ${mode.name}.`, 'Name at least one.');
  if (mode.name === 'replaceWhere') check.condition(mode.condition);
  if (mode.name === 'replacePartitions' && mode.columns.length === 0) refuseNoColumn();
  if (mode.name === 'replacePartition') {
    const values = Object.values(mode.values);
    for (const value of values) check.operand(value);
    if (values.length === 0) refuseNoColumn();
  }
}

function checkMode(check: Checker, mode: Mode): void {
  if (mode.options.schema === 'overwrite' && mode.name !== 'replace') {
    check.refuse(
      `overwrites the schema with ${mode.name}, which would leave rows of the old one.`,
      "Use replace(), or { schema: 'evolve' }.",
    );
  }
  switch (mode.name) {
    case 'history':
      return checkHistory(check, mode.options);
    case 'upsert':
    case 'mergeOverwrite': {
      const { keys, include, exclude } = mode.options;
      check.options(
        mode.options,
        mode.name === 'upsert' ? { ...MERGE_RULES, include: NAMES, exclude: NAMES } : MERGE_RULES,
      );
      if (include && exclude) check.refuse('has both "include" and "exclude".', 'Give one.');
      return checkRoles(check, { keys });
    }
    case 'using': {
      const known = Object.keys(check.parts.settings.strategies ?? {});
      if (!known.includes(mode.strategy)) {
        check.refuse(
          `uses the strategy "${mode.strategy}", which is not registered.`,
          known.length > 0 ? suggest(mode.strategy, known) : 'Add it to etl.strategies.',
        );
      }
      return;
    }
    default:
      check.options(mode.options, SCHEMA_RULES);
      return checkReplacedRows(check, mode);
  }
}

function checkTable(check: Checker, spec: TableSpec): string | undefined {
  if (spec.mode) {
    checkMode(check, spec.mode);
  } else {
    check.refuse(
      `does not say how to write ${spec.name}.`,
      'Add .append(), .replace(), .upsert() or another mode.',
    );
  }
  check.schema(spec);
  return check.table(spec.name);
}

function checkFile(
  check: Checker,
  { path, options }: TargetSpec & { kind: 'file' },
): string | undefined {
  check.options(options, FILE_RULES);
  const template = check.path(path);
  if (template === undefined) return undefined;
  const named = formatOf(template, options.format);
  const format = named === 'orc' ? undefined : named;
  if (!format || template.includes('*')) {
    check.refuse(
      `writes ${template}, which has a star or no format that can be written.`,
      `Name one file, and set "format" to ${expectedBy(FILE_RULES.format)}.`,
    );
  }
  if (!format) return template;
  check.formatOptions(
    options,
    FILE_RULES,
    ['format', 'mode', 'dateFolders', 'compression', ...WRITE_OPTIONS[format]],
    format,
  );
  const { compression = /\.gz$/i.test(template) ? 'gzip' : undefined, bom } = options;
  if (compression !== undefined && !COMPRESSIONS[format].includes(compression)) {
    check.refuse(
      `compresses ${format} with ${compression}.`,
      suggest(compression, COMPRESSIONS[format]),
    );
  }
  if (bom && (compression ?? 'none') !== 'none') {
    check.refuse('has both "bom" and a compression.', 'Choose one.');
  }
  return template;
}

/** Checks a target, and returns a key that tells it from any other target. */
export function checkTarget(check: Checker, target: unknown): string | undefined {
  if (!(target instanceof Target)) {
    check.refuse('is not a target.', 'Use intoTable, intoHistory, intoFile or intoTemp.');
    return undefined;
  }
  const { spec } = target;
  if (spec.kind !== 'temp') {
    return spec.kind === 'table' ? checkTable(check, spec) : checkFile(check, spec);
  }
  check.options(spec.options, { scope: oneOf('run', 'correlation'), mode: FILE_RULES.mode });
  if (!/^\w[\w.-]{0,99}$/.test(spec.name)) {
    check.refuse(
      `names an intermediate "${spec.name}".`,
      'Use up to 100 letters, digits, dots, hyphens and underscores.',
    );
  }
  return `temp ${spec.name}`;
}
