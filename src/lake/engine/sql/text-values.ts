// Reads typed values from text. An engine's own casts would take "1.5" for 2, and "03-04-26" for a day in the year 3.
import { isFloat, isInteger, isNumeric, Types, type ColumnType } from '../column-type.js';
import { matches, trimmed, type Dialect } from './dialect.js';
import {
  CLOCK,
  CODE,
  DATES,
  numberPattern,
  ROUNDED,
  SPACES,
  TIME_OF_DAY,
  type Spelling,
} from './spellings.js';

export const MOMENT = Types.datetime({ timeZone: null });

export const MICROSECONDS = { ms: 1000, us: 1, ns: 0.001 } as const;

function number(dialect: Dialect, raw: string, type: ColumnType, spelling: Spelling): string {
  const { decimal, refusesCodes, unclearSigns } = spelling;
  const value = trimmed(dialect, raw);
  const is = (pattern: string): string => matches(dialect, value, pattern);
  const plain = `replace(replace(${dialect.replaceAll(value, `[${SPACES}${decimal === '.' ? ',' : '.'}]`, '')}, ',', '.'), '−', '-')`;
  // DuckDB counts the digits of 150e-2 before it applies the exponent, and would find too many for a narrow decimal.
  const wide =
    type.kind === 'decimal' ? dialect.tryCast(plain, Types.decimal(38, type.scale)) : plain;
  const result = dialect.tryCast(wide, type);
  const real = dialect.tryCast(plain, Types.float64);
  const isNumber = is(numberPattern(decimal));
  const digits = isInteger(type) ? 0 : type.kind === 'decimal' ? type.scale : 30;
  const whole = refusesCodes ? '(0|[1-9]\\d{0,14})' : '\\d{1,38}';
  const fraction = digits > 0 && decimal === '.' ? `(\\.\\d{1,${digits}})?` : '';
  const code = refusesCodes ? ` WHEN ${is(CODE)} THEN NULL` : '';
  const plainly = (pattern: string): string =>
    `WHEN ${dialect.fullMatch(raw, pattern)} THEN ${dialect.tryCast(raw, type)}`;
  const unclear = unclearSigns
    ? `${plainly(`-?${whole}`)} WHEN ${is(`[-+−]?[1-9]\\d{0,2}[${unclearSigns}]\\d{3}`)} THEN NULL `
    : '';
  const usual = `${unclear}${plainly(`-?${whole}${fraction}`)}${code}`;
  if (isFloat(type)) {
    return `CASE ${usual} WHEN (${isNumber} AND abs(${result}) < CAST('inf' AS DOUBLE)) OR ${is('nan|[-+]?inf(inity)?')} THEN ${result} END`;
  }
  // A spreadsheet's 0.30000000000000004 is 0.3 and its 0.0999999999999943 is 0.1, but 1.255 is not 1.26.
  const noise = `greatest(1e-15 * abs(${real}), least(1e-9 * abs(${real}), 1e-${digits + 6}))`;
  return `CASE ${usual} WHEN ${isNumber} AND NOT ${is(ROUNDED)} AND abs(${real} - CAST(${result} AS DOUBLE)) <= ${noise} THEN ${result} END`;
}

/** Midnight of a date without a time. Two digits are a year from 1969 to 2068. */
function day(dialect: Dialect, value: string, { dateOrder }: Spelling): string {
  const dashed = dialect.replaceAll(value, '[/., ]+', '-');
  const part = (index: number): string =>
    `TRY_CAST(split_part(${dashed}, '-', ${index}) AS INTEGER)`;
  const yearFirst =
    dateOrder === 'ymd'
      ? `WHEN ${matches(dialect, dashed, '\\d\\d-\\d\\d?-\\d\\d?')} THEN ${dialect.parse(dashed, ['%y-%m-%d'])}`
      : '';
  const unclear = dateOrder && !yearFirst ? '' : `WHEN ${part(1)} <> ${part(2)} THEN NULL`;
  const orders = [dateOrder === 'mdy' ? '%m-%d' : '%d-%m', '%d-%b', '%d-%B', '%b-%d', '%B-%d'];
  const withYear = (year: string): string =>
    dialect.parse(
      dashed,
      orders.map((order) => `${order}-${year}`),
    );
  return `CASE WHEN ${matches(dialect, value, DATES.yearFirst)} THEN ${dialect.parse(dashed, ['%Y-%m-%d'])}
    WHEN ${matches(dialect, value, '\\d{8}')} THEN ${dialect.parse(value, ['%Y%m%d'])} ${yearFirst} ${unclear}
    WHEN ${matches(dialect, value, '.*\\D\\d{4}')} THEN ${withYear('%Y')}
    WHEN ${matches(dialect, value, '.*\\D\\d{2}')} THEN ${withYear('%y')} END`;
}

function clock(dialect: Dialect, value: string): string {
  const twelveHours = dialect.parse(`upper(replace(${value}, ' ', ''))`, [
    '%I:%M%p',
    '%I:%M:%S%p',
    '%I:%M:%S.%f%p',
  ]);
  return `CASE WHEN ${matches(dialect, value, '.*m')} THEN ${dialect.timeOfDay(twelveHours)} WHEN ${matches(dialect, value, CLOCK)} THEN ${dialect.tryCast(`replace(${value}, ',', '.')`, Types.time)} END`;
}

const timePart = (dialect: Dialect, value: string, group: number): string =>
  `regexp_extract(${value}, ${dialect.text(`(?i)${TIME_OF_DAY}$`)}, ${group})`;

/** What the clock showed. Five digits are a spreadsheet's count of days. */
function moment(dialect: Dialect, raw: string, spelling: Spelling): string {
  const value = trimmed(dialect, raw);
  const days = dialect.tryCast(`replace(${value}, ',', '.')`, Types.float64);
  // Only nine decimals of a day are fine enough to have milliseconds.
  const micros = `CASE WHEN ${matches(dialect, value, '.*\\d{9}')} THEN round(${days} * 86400000) * 1000 ELSE round(${days} * 86400) * 1000000 END`;
  const date = dialect.cast(
    day(dialect, dialect.replaceAll(value, `(?i)${TIME_OF_DAY}$`, ''), spelling),
    Types.date,
  );
  return `CASE WHEN ${matches(dialect, raw, '\\d{4}-\\d{2}-\\d{2}([t ]\\d{2}:\\d{2}:\\d{2}(\\.\\d+)?z?)?')} THEN ${dialect.tryCast(raw, MOMENT)}
    WHEN ${matches(dialect, value, `${spelling.doubtsDayNumbers ? '[2-5]' : '\\d'}\\d{4}([.,]\\d+)?`)} THEN ${dialect.cast("'1899-12-30'", MOMENT)} + ${dialect.fromMicros(micros)}
    WHEN ${matches(dialect, value, `.*${TIME_OF_DAY}`)} THEN ${dialect.dayAt(date, clock(dialect, timePart(dialect, value, 1)))}
    ELSE ${day(dialect, value, spelling)} END`;
}

function datetime(
  dialect: Dialect,
  raw: string,
  type: ColumnType & { kind: 'datetime' },
  spelling: Spelling,
): string {
  const { unit, timeZone } = type;
  const value = trimmed(dialect, raw);
  const shown = moment(dialect, raw, spelling);
  const [hours, minutes] = [3, 4].map(
    (group) => `coalesce(TRY_CAST(${timePart(dialect, value, group)} AS BIGINT), 0)`,
  );
  const offset = `CASE WHEN ${matches(dialect, raw, '.*:.*[-+].*')} THEN (CASE ${timePart(dialect, value, 2)} WHEN '-' THEN -1 ELSE 1 END) * (${String(hours)} * 60 + ${String(minutes)}) ELSE 0 END`;
  const utc = `(${shown} - ${dialect.fromMicros(`${offset} * 60000000`)})`;
  if (timeZone === null && unit === 'ns') {
    return `CASE WHEN ${matches(dialect, raw, '\\d{4}-.*\\.\\d{7,9}')} THEN ${dialect.tryCast(raw, type)} ELSE ${dialect.tryCast(utc, type)} END`;
  }
  const quick = `coalesce(CASE WHEN ${raw} LIKE '____-__-_____:__:__' OR ${raw} LIKE '____-__-_____:__:__Z' THEN ${dialect.tryCast(raw, MOMENT)} END, ${utc})`;
  if (timeZone === null) return quick;
  return timeZone === 'UTC'
    ? dialect.inZone(quick, 'UTC')
    : `CASE WHEN ${matches(dialect, value, '.*:.*(z|utc|[-+].*)')} THEN ${dialect.inZone(utc, 'UTC')} ELSE ${dialect.inZone(shown, timeZone)} END`;
}

/** Null for text that is no such value. Undefined for a type that is not read from text. */
export function valueOfText(
  dialect: Dialect,
  raw: string,
  type: ColumnType,
  spelling: Spelling,
): string | undefined {
  const value = trimmed(dialect, raw);
  const is = (pattern: string): string => matches(dialect, value, pattern);
  switch (type.kind) {
    case 'boolean':
      // Not with IN, which DuckDB turns into a join that it computes for every row.
      return `CASE WHEN ${raw} = 'true' THEN true WHEN ${raw} = 'false' THEN false WHEN ${is('true|t|yes|y|1')} THEN true WHEN ${is('false|f|no|n|0')} THEN false END`;
    case 'date':
      return `CASE WHEN ${raw} LIKE '____-__-__' THEN ${dialect.tryCast(raw, type)} WHEN NOT ${is('.*:.*|\\d{5}[.,]\\d*[1-9]\\d*')} OR ${is('.*[t ](0?0:00(:00(\\.0+)?)?z?|12:00(:00)? ?am)')} THEN ${dialect.cast(moment(dialect, raw, spelling), type)} END`;
    case 'datetime':
      return datetime(dialect, raw, type, spelling);
    case 'time':
      return clock(dialect, value);
    case 'duration':
      return `CASE WHEN ${is('-?\\d+')} THEN ${dialect.fromMicros(`TRY_CAST(${value} AS BIGINT) * ${MICROSECONDS[type.unit]}`)} WHEN ${is('.*[a-z:].*')} THEN ${dialect.tryCast(value, type)} END`;
    case 'enum':
      return `coalesce(${dialect.tryCast(raw, type)}, ${dialect.tryCast(value, type)})`;
    default:
      return isNumeric(type) ? number(dialect, raw, type, spelling) : undefined;
  }
}
