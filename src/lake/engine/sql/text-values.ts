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

/** A moment is a wall-clock time in no zone. */
export const MOMENT = Types.datetime({ timeZone: null });

const FLOAT_FRACTION_DIGITS = 30;

export const MICROSECONDS_PER_UNIT = { ms: 1000, us: 1, ns: 0.001 } as const;

function fractionDigitsOf(type: ColumnType): number {
  if (isInteger(type)) return 0;
  return type.kind === 'decimal' ? type.scale : FLOAT_FRACTION_DIGITS;
}

function parseNumber(dialect: Dialect, raw: string, type: ColumnType, spelling: Spelling): string {
  const { decimal, refusesCodes, unclearSigns } = spelling;
  const value = trimmed(dialect, raw);
  const is = (pattern: string): string => matches(dialect, value, pattern);
  const groupSigns = `[${SPACES}${decimal === '.' ? ',' : '.'}]`;
  const ungrouped = dialect.replaceAll(value, groupSigns, '');
  const plain = `replace(replace(${ungrouped}, ',', '.'), '−', '-')`;
  // DuckDB counts the digits of 150e-2 before it applies the exponent, and would find too many for a narrow decimal.
  const wide =
    type.kind === 'decimal' ? dialect.tryCast(plain, Types.decimal(38, type.scale)) : plain;
  const result = dialect.tryCast(wide, type);
  const asFloat = dialect.tryCast(plain, Types.float64);
  const isNumber = is(numberPattern(decimal));
  const digits = fractionDigitsOf(type);
  const whole = refusesCodes ? '(0|[1-9]\\d{0,14})' : '\\d{1,38}';
  const fraction = digits > 0 && decimal === '.' ? `(\\.\\d{1,${digits}})?` : '';
  const code = refusesCodes ? ` WHEN ${is(CODE)} THEN NULL` : '';
  const castWhen = (pattern: string): string =>
    `WHEN ${dialect.fullMatch(raw, pattern)} THEN ${dialect.tryCast(raw, type)}`;
  const unclear = unclearSigns
    ? `${castWhen(`-?${whole}`)} WHEN ${is(`[-+−]?[1-9]\\d{0,2}[${unclearSigns}]\\d{3}`)} THEN NULL `
    : '';
  const commonCases = `${unclear}${castWhen(`-?${whole}${fraction}`)}${code}`;
  if (isFloat(type)) {
    return `CASE ${commonCases} WHEN (${isNumber} AND abs(${result}) < CAST('inf' AS DOUBLE)) OR ${is('nan|[-+]?inf(inity)?')} THEN ${result} END`;
  }
  // A spreadsheet's 0.30000000000000004 is 0.3 and its 0.0999999999999943 is 0.1, but 1.255 is not 1.26.
  const noise = `greatest(1e-15 * abs(${asFloat}), least(1e-9 * abs(${asFloat}), 1e-${digits + 6}))`;
  return `CASE ${commonCases} WHEN ${isNumber} AND NOT ${is(ROUNDED)} AND abs(${asFloat} - CAST(${result} AS DOUBLE)) <= ${noise} THEN ${result} END`;
}

/** Reads a date without a time as its midnight. Two digits are a year from 1969 to 2068. */
function parseDay(dialect: Dialect, value: string, { dateOrder }: Spelling): string {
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

function parseClock(dialect: Dialect, value: string): string {
  const twelveHours = dialect.parse(`upper(replace(${value}, ' ', ''))`, [
    '%I:%M%p',
    '%I:%M:%S%p',
    '%I:%M:%S.%f%p',
  ]);
  const twentyFourHours = dialect.tryCast(`replace(${value}, ',', '.')`, Types.time);
  return `CASE WHEN ${matches(dialect, value, '.*m')} THEN ${dialect.timeOfDay(twelveHours)} WHEN ${matches(dialect, value, CLOCK)} THEN ${twentyFourHours} END`;
}

const timePart = (dialect: Dialect, value: string, group: number): string =>
  `regexp_extract(${value}, ${dialect.text(`(?i)${TIME_OF_DAY}$`)}, ${group})`;

/**
 * Reads the wall-clock time, whatever its offset. Five digits are a spreadsheet's count of days.
 */
function parseMoment(dialect: Dialect, raw: string, spelling: Spelling): string {
  const value = trimmed(dialect, raw);
  const days = dialect.tryCast(`replace(${value}, ',', '.')`, Types.float64);
  // Only nine decimals of a day are fine enough to have milliseconds.
  const micros = `CASE WHEN ${matches(dialect, value, '.*\\d{9}')} THEN round(${days} * 86400000) * 1000 ELSE round(${days} * 86400) * 1000000 END`;
  const date = dialect.cast(
    parseDay(dialect, dialect.replaceAll(value, `(?i)${TIME_OF_DAY}$`, ''), spelling),
    Types.date,
  );
  const isIso = matches(
    dialect,
    raw,
    '\\d{4}-\\d{2}-\\d{2}([t ]\\d{2}:\\d{2}:\\d{2}(\\.\\d+)?z?)?',
  );
  const firstDigit = spelling.doubtsDayNumbers ? '[2-5]' : '\\d';
  const isDayNumber = matches(dialect, value, `${firstDigit}\\d{4}([.,]\\d+)?`);
  return `CASE WHEN ${isIso} THEN ${dialect.tryCast(raw, MOMENT)}
    WHEN ${isDayNumber} THEN ${dialect.cast("'1899-12-30'", MOMENT)} + ${dialect.fromMicros(micros)}
    WHEN ${matches(dialect, value, `.*${TIME_OF_DAY}`)} THEN ${dialect.dayAt(date, parseClock(dialect, timePart(dialect, value, 1)))}
    ELSE ${parseDay(dialect, value, spelling)} END`;
}

function parseDatetime(
  dialect: Dialect,
  raw: string,
  type: ColumnType & { kind: 'datetime' },
  spelling: Spelling,
): string {
  const { unit, timeZone } = type;
  const value = trimmed(dialect, raw);
  const wallClock = parseMoment(dialect, raw, spelling);
  const offsetPart = (group: number): string =>
    `coalesce(TRY_CAST(${timePart(dialect, value, group)} AS BIGINT), 0)`;
  const sign = `CASE ${timePart(dialect, value, 2)} WHEN '-' THEN -1 ELSE 1 END`;
  const minutes = `${offsetPart(3)} * 60 + ${offsetPart(4)}`;
  const offset = `CASE WHEN ${matches(dialect, raw, '.*:.*[-+].*')} THEN (${sign}) * (${minutes}) ELSE 0 END`;
  const utc = `(${wallClock} - ${dialect.fromMicros(`${offset} * 60000000`)})`;
  if (timeZone === null && unit === 'ns') {
    return `CASE WHEN ${matches(dialect, raw, '\\d{4}-.*\\.\\d{7,9}')} THEN ${dialect.tryCast(raw, type)} ELSE ${dialect.tryCast(utc, type)} END`;
  }
  const quick = `coalesce(CASE WHEN ${raw} LIKE '____-__-_____:__:__' OR ${raw} LIKE '____-__-_____:__:__Z' THEN ${dialect.tryCast(raw, MOMENT)} END, ${utc})`;
  if (timeZone === null) return quick;
  return timeZone === 'UTC'
    ? dialect.inZone(quick, 'UTC')
    : `CASE WHEN ${matches(dialect, value, '.*:.*(z|utc|[-+].*)')} THEN ${dialect.inZone(utc, 'UTC')} ELSE ${dialect.inZone(wallClock, timeZone)} END`;
}

/**
 * Returns SQL that reads text as a value, and gives null for text that is no such value. Returns
 * undefined for a type that is not read from text.
 */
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
      // This avoids IN, which DuckDB turns into a join that it computes for every row.
      return `CASE WHEN ${raw} = 'true' THEN true WHEN ${raw} = 'false' THEN false WHEN ${is('true|t|yes|y|1')} THEN true WHEN ${is('false|f|no|n|0')} THEN false END`;
    case 'date': {
      const hasTime = is('.*:.*|\\d{5}[.,]\\d*[1-9]\\d*');
      const isMidnight = is('.*[t ](0?0:00(:00(\\.0+)?)?z?|12:00(:00)? ?am)');
      const date = dialect.cast(parseMoment(dialect, raw, spelling), type);
      return `CASE WHEN ${raw} LIKE '____-__-__' THEN ${dialect.tryCast(raw, type)} WHEN NOT ${hasTime} OR ${isMidnight} THEN ${date} END`;
    }
    case 'datetime':
      return parseDatetime(dialect, raw, type, spelling);
    case 'time':
      return parseClock(dialect, value);
    case 'duration': {
      const micros = `TRY_CAST(${value} AS BIGINT) * ${MICROSECONDS_PER_UNIT[type.unit]}`;
      return `CASE WHEN ${is('-?\\d+')} THEN ${dialect.fromMicros(micros)} WHEN ${is('.*[a-z:].*')} THEN ${dialect.tryCast(value, type)} END`;
    }
    case 'enum':
      return `coalesce(${dialect.tryCast(raw, type)}, ${dialect.tryCast(value, type)})`;
    default:
      return isNumeric(type) ? parseNumber(dialect, raw, type, spelling) : undefined;
  }
}
