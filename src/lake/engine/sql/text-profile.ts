import type { FileReadOptions } from '../../files/formats.js';
import { isNumeric, type ColumnType } from '../column-type.js';
import { textToProfile, type CellSource } from './cell-text.js';
import { matches, trimmed, type Dialect, type Querier } from './dialect.js';
import { CODE, DATES, IP_ADDRESS, numberPattern, TIME_OF_DAY } from './spellings.js';

/** A column of text, by its name in the query and in the file. */
export interface TextColumn extends CellSource {
  readonly name: string;
  readonly declared: ColumnType | undefined;
  /** The decimal sign, if it is known whatever the rest of the file has. */
  readonly decimal?: '.';
}

/** What a column's values show. An example is a value that shows the case. */
export type Profile = Partial<
  Record<'dotExample' | 'commaExample' | 'unclearNumber' | 'unclearDate', string | null> &
    Record<'dots' | 'commas' | 'unclearDots' | 'unclearCommas', number | null> &
    Record<
      | 'allDot'
      | 'allComma'
      | 'hasCode'
      | 'allAddresses'
      | 'hasLongInteger'
      | 'hasLastDigits'
      | 'hasDot'
      | 'hasComma'
      | 'allBoolean'
      | 'allDate'
      | 'allMoment'
      | 'dayFirst'
      | 'monthFirst'
      | 'mayBeYearFirst'
      | 'mostlyYearLast'
      | 'mostlyDayNumbers',
      boolean | null
    >
>;

const DATE = `(${Object.values(DATES).join('|')})`;

/**
 * Returns the SQL for each member of a profile. It aggregates the values `v`, which occur `n`
 * times.
 */
function profileAggregates(dialect: Dialect): Record<keyof Profile, string> {
  const is = (pattern: string): string => matches(dialect, 'v', pattern);
  const isDot = is(numberPattern('.'));
  const isComma = is(numberPattern(','));
  const datePart = (group: number): string =>
    `TRY_CAST(regexp_extract(v, ${dialect.text('^(\\d{1,2})[-/.](\\d{1,2})[-/.](\\d+)')}, ${group}) AS INTEGER)`;
  const first = datePart(1);
  const second = datePart(2);
  const third = datePart(3);
  const isDay = (day: string, month: string): string =>
    `(${month} BETWEEN 1 AND 12 AND ${day} BETWEEN 1 AND CASE WHEN ${month} = 2 THEN 29 WHEN ${month} IN (4, 6, 9, 11) THEN 30 ELSE 31 END)`;
  const count = (condition: string): string => `sum(n) FILTER (WHERE ${condition})`;
  const example = (condition: string): string => `min(v) FILTER (WHERE ${condition})`;
  const onlyDot = `${isDot} AND NOT ${isComma}`;
  const onlyComma = `${isComma} AND NOT ${isDot}`;
  const both = `${isDot} AND ${isComma}`;
  return {
    allDot: `bool_and(${isDot})`,
    allComma: `bool_and(${isComma})`,
    hasCode: `bool_or(${is(CODE)})`,
    allAddresses: `bool_and(${is(IP_ADDRESS)})`,
    // From about 9e15 on, a float no longer tells whole numbers apart.
    hasLongInteger: `bool_or(${is('-?(9\\d{15}|\\d{17,})')})`,
    hasLastDigits: `bool_or(${is('.*[.,]\\d*[1-9]\\d*')})`,
    dotExample: example(onlyDot),
    commaExample: example(onlyComma),
    unclearNumber: example(`${both} AND ${is('.*[.,].*')}`),
    dots: count(onlyDot),
    commas: count(onlyComma),
    unclearDots: count(`${both} AND contains(v, '.')`),
    unclearCommas: count(`${both} AND contains(v, ',')`),
    hasDot: `bool_or(${is('.*[.e].*')})`,
    hasComma: `bool_or(${is('.*[,e].*')})`,
    allBoolean: "bool_and(lower(v) IN ('true', 'false'))",
    allDate: `bool_and(${is(DATE)})`,
    allMoment: `bool_and(${is(`${DATE}(${TIME_OF_DAY})?`)})`,
    // No country writes the month first with dots.
    dayFirst: `bool_or(${isDay(first, second)} AND (${first} > 12 OR ${is('\\d{1,2}\\.\\d{1,2}\\.\\d.*')}))`,
    monthFirst: `bool_or(${isDay(second, first)} AND ${second} > 12)`,
    // Days change more often than years do.
    mayBeYearFirst: `bool_and(${isDay(third, second)}) AND count(DISTINCT ${third}) > count(DISTINCT ${first}) AND min(${first}) > 12`,
    unclearDate: example(
      `${first} <> ${second} AND (${isDay(first, second)} OR ${isDay(second, first)})`,
    ),
    mostlyYearLast: `2 * ${count(`${first} IS NOT NULL`)} > sum(n)`,
    mostlyDayNumbers: `2 * ${count(is('\\d{5}([.,]\\d+)?'))} > sum(n)`,
  };
}

/** Returns SQL for the text that is profiled in place of a cell. */
function profiledText(dialect: Dialect, column: TextColumn, options: FileReadOptions): string {
  const { sql, declared } = column;
  // Where the type is known, values in the usual spelling say nothing new, and so one stands for all.
  if (declared && !isNumeric(declared)) {
    return `CASE WHEN ${sql} LIKE '____-__-__%' THEN '2000-01-01' ELSE ${trimmed(dialect, sql)} END`;
  }
  const text = textToProfile(dialect, column, options);
  // The SQL for amounts is too long to repeat.
  if (!declared || options.currency) return trimmed(dialect, text);
  const isWhole = matches(dialect, text, '-?\\d+');
  const isPlainFraction = matches(dialect, text, '-?\\d+\\.\\d\\d?');
  return `CASE WHEN ${isWhole} THEN '1' WHEN ${isPlainFraction} THEN '1.5' ELSE ${trimmed(dialect, text)} END`;
}

/** Profiles each column from the first `limit` rows, or from all rows if `limit` is null. */
export async function profileColumns(
  engine: Querier,
  source: string,
  columns: readonly TextColumn[],
  limit: number | null,
  options: FileReadOptions,
): Promise<Profile[]> {
  const { dialect } = engine;
  const cells = columns.map((column, index) =>
    dialect.struct([
      ['place', String(index)],
      ['v', profiledText(dialect, column, options)],
    ]),
  );
  const sample = limit === null ? source : `${source} LIMIT ${limit}`;
  const values = `SELECT ${dialect.unnest(dialect.list(cells))} AS cell FROM (${sample})`;
  const aggregates = Object.entries(profileAggregates(dialect)).map(
    ([key, sql]) => `${sql} AS ${dialect.name(key)}`,
  );
  const rows = await engine.rows(
    `SELECT place, ${aggregates.join(', ')} FROM (SELECT cell.place AS place, cell.v AS v, count(*) AS n FROM (${values}) WHERE cell.v <> '' GROUP BY ALL) GROUP BY place`,
  );
  return columns.map((_, index) => rows.find(({ place }) => place === index) ?? {});
}
