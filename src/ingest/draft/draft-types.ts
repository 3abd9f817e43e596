// Types are inferred from the cells that a run would read, and then tried on every row with a run's own checks.
import {
  amountPattern,
  isText,
  matches,
  trimmed,
  typeColumns,
  type Connection,
} from '../../lake/index.js';
import { SAMPLE_ROWS } from '../check/check-rows.js';
import { cellSource, checkedRows, spellingsOf, type RowSource } from '../check/row-checks.js';
import type { ContractColumn, Entity } from '../contract/entity.js';
import type { SampleColumn } from './sample.js';

const MAX_DECIMAL_DIGITS = 38;

/** Returns the contract's name for the type of each column. In `entity` they are all strings. */
export async function inferTypes(
  connection: Connection,
  { cells, rows, label }: RowSource,
  entity: Entity,
  sampleColumns: readonly SampleColumn[],
): Promise<string[]> {
  const untyped = entity.columns.filter(({ index }) => sampleColumns[index]?.type === undefined);
  const columns = untyped.map((column) => ({
    ...cellSource(column, cells, entity),
    name: column.selector,
    declared: undefined,
  }));
  const { options, format } = entity.source;
  // JSON strings are never numbers, so their decimal sign must not be asked for.
  const decimal = format === 'json' ? '.' : options.decimal;
  const typings = await typeColumns(
    connection,
    rows,
    columns,
    { ...options, decimal, delimiter: cells.delimiter, inferRows: null },
    label,
  );
  const kinds = new Map(untyped.map(({ index }, place) => [index, typings[place]?.type.kind]));
  return sampleColumns.map(({ type, isQuoted }, index) => {
    const kind = type ?? kinds.get(index) ?? 'string';
    return isQuoted && !kind.startsWith('date') ? 'string' : kind;
  });
}

/** What a run would make of one column of the sample. */
export interface ColumnTrial {
  /** A value that the column's type would reject or change, if there is one. */
  readonly misfit: string | null;
  /** The most digits that a value has after a point or a comma. */
  readonly scale: number | null;
  /**
   * Whether there are several rows, each with a different value. It is null unless the column is
   * named like an id.
   */
  readonly isKey: boolean | null;
  /** Whether the column is a datetime in which some value has no time of day. */
  readonly hasBareDate: boolean | null;
  /** A value that is not a number, if the column is text and most of its values are numbers. */
  readonly nonNumber: string | null;
  /** Whether the column is text with amounts such as `$1.50`, and mostly amounts or numbers. */
  readonly hasAmounts: boolean | null;
}

const significantDigits = (text: string): string =>
  `trim(regexp_replace(${text}, '[eE][-+]?\\d+\\s*$|\\D', '', 'g'), '0')`;

/** Returns the condition that the column's type has changed a value, as by rounding it. */
function isChanged({ index, type }: ContractColumn, { cells }: RowSource): string {
  const cell = `r${index}`;
  if (type.kind === 'datetime') return `regexp_matches(${cell}, ':\\d\\d[.,]\\d{6}\\d*[1-9]')`;
  if (cells.typed?.has(index) || (type.kind !== 'float64' && type.kind !== 'decimal')) {
    return 'false';
  }
  const exact = cells.numberColumns?.has(index) ? `coalesce(number${index}, ${cell})` : cell;
  const readBack = `CAST(v${index} AS VARCHAR)`;
  // A float may happen to hold one long id, and would still confuse it with the next.
  const isLongId = type.kind === 'float64' ? matches(exact, '-?\\d{17,}') : 'false';
  return `CASE WHEN ${exact} = ${readBack} THEN false ELSE ${isLongId} OR ${significantDigits(exact)} <> ${significantDigits(readBack)} END`;
}

function trialOf(column: ContractColumn, source: RowSource): string {
  const { index, type } = column;
  const cell = `r${index}`;
  const value = `v${index}`;
  const example = (condition: string): string => `left(min(${cell}) FILTER (${condition}), 40)`;
  const isRejected = `${value} IS NULL AND ${trimmed(cell)} IS NOT NULL`;
  const isNumber = matches(cell, '-?[0-9][0-9.,]*');
  const isAmount = matches(trimmed(cell), amountPattern());
  const isMostly = (condition: string): string => `2 * count_if(${condition}) > count(${cell})`;
  const items: Record<keyof ColumnTrial, string | false> = {
    misfit: !isText(type) && example(`(${isRejected}) OR ${isChanged(column, source)}`),
    scale: type.kind === 'float64' && `max(length(regexp_extract(${cell}, '[.,](\\d+)\\D*$', 1)))`,
    isKey:
      /(^|_)(id|key|no|number|code|sku)$/.test(column.name) &&
      `count(*) > 1 AND count(DISTINCT ${value}) = count(*)`,
    hasBareDate: type.kind === 'datetime' && `bool_or(NOT contains(${trimmed(cell)}, ':'))`,
    nonNumber:
      isText(type) && `CASE WHEN ${isMostly(isNumber)} THEN ${example(`NOT ${isNumber}`)} END`,
    hasAmounts:
      isText(type) && `bool_or(${isAmount}) AND ${isMostly(`${isAmount} OR ${isNumber}`)}`,
  };
  const fields = Object.entries(items).map(([key, sql]) => `'${key}': ${sql || 'NULL'}`);
  return `{${fields.join(', ')}} AS c${index}`;
}

interface Trials {
  readonly trials: ColumnTrial[];
  /** Whether some row has a value in a column with no heading. */
  readonly hasSurplus: boolean;
}

async function runTrials(
  connection: Connection,
  source: RowSource,
  entity: Entity,
  inferRows: number | null,
): Promise<Trials> {
  const spellings = await spellingsOf(connection, source, entity, inferRows);
  const items = entity.columns.map((column) => trialOf(column, source));
  const surplus = source.cells.raggedRows ? 'count(surplus) > 0' : 'false';
  const [found = {}] = await connection.rows(
    `SELECT ${items.join(', ')}, ${surplus} AS "hasSurplus" FROM (${checkedRows(source, spellings, entity)})`,
  );
  return {
    trials: entity.columns.map(({ index }) => found[`c${index}`] as ColumnTrial),
    hasSurplus: found.hasSurplus === true,
  };
}

/**
 * Tries the types on every row. As in a run, spellings are inferred from the first rows, and from
 * all rows only if some value then fails.
 */
export async function tryTypes(
  connection: Connection,
  source: RowSource,
  entity: Entity,
): Promise<Trials> {
  const first = await runTrials(connection, source, entity, SAMPLE_ROWS);
  const hasMisfit = first.trials.some(({ misfit }) => misfit !== null);
  return hasMisfit ? runTrials(connection, source, entity, null) : first;
}

/** Returns the next type to try for a column that has a misfit. A string holds every value. */
export function widerType({ scale }: ColumnTrial): string {
  const fitsDecimal = scale !== null && scale > 0 && scale <= MAX_DECIMAL_DIGITS;
  return fitsDecimal ? `decimal(${MAX_DECIMAL_DIGITS}, ${scale})` : 'string';
}
