// Spark's functions and casts, in SQL that gives the same values on both engines.
import {
  isInteger,
  isNumeric,
  isText,
  Types,
  type ColumnType,
} from '../../../engine/column-type.js';
import type { Session } from '../../../engine/session.js';
import type { SqlDialect } from './tokens.js';

/** SQL for a value, and what is known of it before it is computed. */
export interface Value {
  readonly sql: string;
  readonly type?: ColumnType | undefined;
  /** The text itself, if the value is a text literal. */
  readonly text?: string;
  /** Whether the value is a literal such as 0.1. */
  readonly isFractionLiteral?: boolean;
}

export interface Context {
  readonly session: Session;
  readonly dialect: SqlDialect;
  /** Whether the value is to be stored, and so must be right to its last digit. */
  readonly isExact: boolean;
}

/** The functions that are the same in Spark and DuckDB, with their numbers of arguments. */
const SHARED_FUNCTIONS = new Map<string, readonly [min: number, max: number]>([
  ...'abs ceil floor sqrt length lower upper year quarter month day hour minute second'
    .split(' ')
    .map((name) => [name, [1, 1]] as const),
  ...'nullif power contains instr'.split(' ').map((name) => [name, [2, 2]] as const),
  ...'coalesce greatest least'.split(' ').map((name) => [name, [1, Infinity]] as const),
  ['round', [1, 2]],
  ['replace', [3, 3]],
]);

const SYNONYMS = new Map([
  ['btrim', 'trim'],
  ['ceiling', 'ceil'],
  ['char_length', 'length'],
  ['character_length', 'length'],
  ['len', 'length'],
  ['lcase', 'lower'],
  ['ucase', 'upper'],
  ['dayofmonth', 'day'],
  ['ifnull', 'coalesce'],
  ['nvl', 'coalesce'],
  ['pow', 'power'],
  ['substr', 'substring'],
  ['rlike', 'regexp_like'],
  ['regexp', 'regexp_like'],
  ['starts_with', 'startswith'],
  ['ends_with', 'endswith'],
  ['cardinality', 'size'],
  ['array_size', 'size'],
  ['date', 'to_date'],
  ['now', 'current_timestamp'],
]);

/** Spark's names for types, and Arrow's, which `deltalake` uses. */
const TYPES: readonly (readonly [RegExp, ColumnType])[] = [
  [/^bool(ean)?$/, Types.boolean],
  [/^(tinyint|byte|int8)$/, Types.int8],
  [/^(smallint|short|int16)$/, Types.int16],
  [/^(int|integer|int32)$/, Types.int32],
  [/^(bigint|long|int64)$/, Types.int64],
  [/^(float|real|float32)$/, Types.float32],
  [/^(double|float64)$/, Types.float64],
  [/^(string|varchar|(large)?utf8(view)?)$/, Types.string],
  [/^date(32)?$/, Types.date],
  [/^timestamp(_ntz|\([^,]+(,none)?\))$/, Types.datetime({ timeZone: null })],
  [/^timestamp(_ltz|\(.+\))?$/, Types.datetime()],
];

export function typeNamed(name: string): ColumnType {
  const bare = name.toLowerCase().replaceAll(' ', '');
  const [, precision, scale = '0'] = /^decimal(?:128)?\((\d+)(?:,(\d+))?\)$/.exec(bare) ?? [];
  if (precision) return Types.decimal(Number(precision), Number(scale));
  const type = TYPES.find(([pattern]) => pattern.test(bare))?.[1];
  if (type) return type;
  throw new Error(`It has the type ${name}.`);
}

/**
 * Returns SQL that calls a function by DuckDB's name for it. Spark's session gives its own
 * spelling.
 */
export const engineCall = (session: Session, name: string, args: readonly string[]): string =>
  session.call?.(name, args) ?? `${name}(${args.join(', ')})`;

/**
 * Casts text to an integer, or fails the query. DuckDB would round the text 1.9 to 2, which neither
 * dialect does.
 */
function integerOfText(sql: string, type: ColumnType, session: Session): string {
  const args = [sql, session.literal(String.raw`^\s*[-+]?\d+\s*$`)];
  const isWhole = engineCall(session, 'regexp_matches', args);
  const failure = session.fail(
    "A row has text that is not an integer, where one of the table's expressions casts it to one.",
    'Correct the row or filter it out.',
  );
  return `CASE WHEN NOT ${isWhole} THEN ${failure} ELSE ${session.cast(sql, type)} END`;
}

export function castValue({ sql, type: from }: Value, type: ColumnType, session: Session): Value {
  const isIntegerOrNull = sql === 'NULL' || (from !== undefined && isInteger(from));
  const isFromText = from !== undefined && isText(from);
  if (isText(type) && !isIntegerOrNull && !isFromText && from?.kind !== 'date') {
    throw new Error('It casts a value to text, which engines do in different ways.');
  }
  if (!isInteger(type) || isIntegerOrNull || from?.kind === 'boolean') {
    return { sql: session.cast(sql, type), type };
  }
  if (isFromText) return { sql: integerOfText(sql, type, session), type };
  if (from && !isNumeric(from)) throw new Error(`It casts a ${from.kind} to an integer.`);
  // Both dialects cut a fraction off, where DuckDB would round it.
  return { sql: session.cast(`(${sql} - ${sql} % 1)`, type), type };
}

const TRUNCATION_UNITS = new Map([
  ...'year quarter month week day hour minute second'
    .split(' ')
    .map((unit) => [unit, unit] as const),
  ['yyyy', 'year'],
  ['yy', 'year'],
  ['mm', 'month'],
  ['mon', 'month'],
  ['dd', 'day'],
]);

function truncateTime(name: string | undefined, value: string, session: Session): string {
  const unit = TRUNCATION_UNITS.get(name?.toLowerCase() ?? '');
  if (!unit) throw new Error(`It truncates a time to "${name ?? ''}".`);
  return session.cast(`date_trunc('${unit}', ${value})`, Types.datetime());
}

/** Java has lookaround, backreferences and possessive quantifiers, and DuckDB does not. */
function checkPattern(pattern: string | undefined): void {
  if (/\(\?<?[=!]|\\[1-9]|[*+?}]\+/.test(pattern?.replace(/\\\D/g, '') ?? '')) {
    throw new Error(
      'Its regular expression has lookaround, a backreference or a possessive quantifier.',
    );
  }
}

/**
 * Formats a date. It knows only the patterns that give the start of an ISO date and time, which
 * generated partition columns use.
 */
function formatDate(value: string, pattern: string | undefined, session: Session): string {
  if (!pattern || !/^yyyy(-MM(-dd([- ]HH)?)?)?$/.test(pattern)) {
    throw new Error(`It formats a date as "${pattern ?? ''}".`);
  }
  const iso = session.cast(session.cast(value, Types.datetime({ timeZone: null })), Types.string);
  const start = `left(${iso}, ${pattern.length})`;
  return pattern.endsWith('-HH') ? `replace(${start}, ' ', '-')` : start;
}

const isPositive = (sql: string): boolean => /^[1-9]\d*$/.test(sql);

/** In Spark, position 0 is the first character too, and a negative one counts from the end. */
function substring(
  text: string,
  position: string,
  count: string | undefined,
  dialect: SqlDialect,
): string {
  if (dialect === 'datafusion' && !isPositive(position)) {
    throw new Error('It takes a substring from a position that may not be positive.');
  }
  const start = `CASE WHEN ${position} < 0 THEN length(${text}) + ${position} + 1 ELSE greatest(${position}, 1) END`;
  if (count === undefined) return `substring(${text}, greatest(${start}, 1))`;
  // The characters that would stand before the start of the text count too.
  return `substring(${text}, greatest(${start}, 1), greatest(${count} + least(${start} - 1, 0), 0))`;
}

/**
 * Returns SQL for a call, or undefined if Tenon knows no such function with that many arguments.
 */
function callSql(
  name: string,
  values: readonly Value[],
  { session, dialect }: Context,
): string | undefined {
  const args = values.map(({ sql }) => sql);
  const [first = '', second = '', third = ''] = args;
  const [min = Infinity, max = 0] = SHARED_FUNCTIONS.get(name) ?? [];
  if (args.length >= min && args.length <= max) return `${name}(${args.join(', ')})`;
  if (name === 'concat' && args.length > 0) {
    // In Spark it is null if any argument is. DataFusion leaves the nulls out.
    const parts = dialect === 'spark' ? args : args.map((arg) => `coalesce(${arg}, '')`);
    return `(${parts.join(' || ')})`;
  }
  switch (`${name}/${args.length}`) {
    case 'substring/2':
    case 'substring/3':
      return substring(first, second, args[2], dialect);
    // A negative count gives nothing in Spark. In DataFusion it leaves so many characters out.
    case 'left/2':
    case 'right/2':
      if (dialect === 'spark' || isPositive(second)) {
        return `${name}(${first}, greatest(${second}, 0))`;
      }
      throw new Error(`It calls ${name}() with a count that may be negative.`);
    case 'startswith/2':
      return `(left(${first}, length(${second})) = ${second})`;
    case 'endswith/2':
      return `(right(${first}, length(${second})) = ${second})`;
    // Without the character, DuckDB would also trim other spaces than U+0020.
    case 'trim/1':
      return `trim(BOTH ' ' FROM ${first})`;
    case 'ltrim/1':
      return `trim(LEADING ' ' FROM ${first})`;
    case 'rtrim/1':
      return `trim(TRAILING ' ' FROM ${first})`;
    case 'regexp_like/2':
      checkPattern(values[1]?.text);
      return engineCall(session, 'regexp_matches', args);
    case 'size/1':
      return engineCall(session, 'array_length', args);
    case 'isnull/1':
      return `(${first} IS NULL)`;
    case 'isnotnull/1':
      return `(${first} IS NOT NULL)`;
    case 'isnan/1':
      return `coalesce(isnan(${first}), false)`;
    case 'if/3':
      return `CASE WHEN ${first} THEN ${second} ELSE ${third} END`;
    case 'mod/2':
      return `(${first} % nullif(${second}, 0))`;
    case 'to_date/1':
      return session.cast(first, Types.date);
    case 'date_trunc/2':
      return truncateTime(values[0]?.text, second, session);
    case 'date_format/2':
      return formatDate(first, values[1]?.text, session);
    case 'current_date/0':
      return session.cast('now()', Types.date);
    case 'current_timestamp/0':
      return 'now()';
    case 'uuid/0':
      return session.cast('uuid()', Types.string);
    default:
      return undefined;
  }
}

const RETURNS_INTEGER = /^(length|year|quarter|month|day|hour|minute|second|size|instr)$/;
const RETURNS_TEXT = /^(lower|upper|[lr]?trim|left|right|replace|substring|concat|date_format)$/;

export function callFunction(name: string, values: readonly Value[], context: Context): Value {
  const canonicalName = SYNONYMS.get(name.toLowerCase()) ?? name.toLowerCase();
  const sql = callSql(canonicalName, values, context);
  if (sql === undefined) throw new Error(`It calls ${name}() with ${values.length} arguments.`);
  if (RETURNS_INTEGER.test(canonicalName)) return { sql, type: Types.int32 };
  if (RETURNS_TEXT.test(canonicalName)) return { sql, type: Types.string };
  return { sql, type: canonicalName === 'abs' ? values[0]?.type : undefined };
}
