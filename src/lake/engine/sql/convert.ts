import { isDeepStrictEqual } from 'node:util';
import { schemaMismatch } from '../../errors.js';
import {
  isFloat,
  isInteger,
  isNamed,
  isNested,
  isNumeric,
  isText,
  mapLeaves,
  Types,
  typeText,
  type Column,
  type ColumnType,
} from '../column-type.js';
import { trimmed, type Dialect } from './dialect.js';
import type { Spelling } from './spellings.js';
import { MICROSECONDS_PER_UNIT, MOMENT, valueOfText } from './text-values.js';

/** Says whose values are being converted, and by which engine. */
export interface Conversion {
  readonly dialect: Dialect;
  /** The name of the rows in errors, such as a file's. */
  readonly owner: string;
  readonly spelling?: Spelling;
  /** The advice in the error for a value that does not fit. */
  readonly fix?: string;
}

export const DEFAULT_FIX = 'Correct the value, or declare another type for the column.';

/** Lambda variables inside parsed JSON are numbered from here, apart from those around it. */
const PARSED_JSON_DEPTH = 100;

const JSON_OPENINGS: Partial<Record<ColumnType['kind'], string>> = {
  struct: '{',
  map: '{',
  list: '[',
  array: '[',
};

/** Fails the query where `result` is null and `value` is not, since that value does not fit. */
function orFail(
  result: string,
  value: string,
  to: Column,
  { dialect, owner, fix = DEFAULT_FIX }: Conversion,
): string {
  const { text, cast, quoted, fail } = dialect;
  const shown = quoted(`left(${cast(value, Types.string)}, 100)`);
  const error = fail(
    [
      text(`${owner} has `),
      shown,
      text(` in the column "${to.name}", which is not a valid ${typeText(to.type)}.`),
    ],
    fix,
  );
  return `coalesce(${result}, CASE WHEN ${value} IS NOT NULL THEN ${error} END)`;
}

function convertText(sql: string, to: Column, conversion: Conversion): string {
  const { dialect, spelling = { decimal: '.' } } = conversion;
  const raw = dialect.cast(sql, Types.string);
  const parsed = valueOfText(dialect, raw, to.type, spelling);
  if (parsed) return orFail(parsed, trimmed(dialect, raw), to, conversion);
  return to.type.kind === 'binary' ? dialect.utf8(raw) : raw;
}

function castMayRound(from: ColumnType, to: ColumnType): boolean {
  if (!isNumeric(to) || isFloat(to)) return false;
  const scale = to.kind === 'decimal' ? to.scale : 0;
  return isFloat(from) || (from.kind === 'decimal' && from.scale > scale);
}

/** Returns the condition that a cast has kept the value, apart from a float's binary noise. */
function isUnchanged(sql: string, casted: string, from: ColumnType): string {
  if (!isFloat(from)) return `${sql} = ${casted}`;
  const tolerance = from.kind === 'float32' ? '1e-7' : '1e-15';
  return `abs(${sql} - CAST(${casted} AS DOUBLE)) <= ${tolerance} * abs(${sql})`;
}

function convertScalar(sql: string, from: ColumnType, to: Column, conversion: Conversion): string {
  const { type } = to;
  const { dialect } = conversion;
  if (isText(from) || type.kind === 'enum') return convertText(sql, to, conversion);
  if (from.kind === 'duration' && isInteger(type)) return dialect.toMicros(sql);
  if (type.kind === 'duration' && isNumeric(from)) {
    return dialect.fromMicros(`${sql} * ${MICROSECONDS_PER_UNIT[type.unit]}`);
  }
  const isWallClock = from.kind === 'date' || (from.kind === 'datetime' && from.timeZone === null);
  if (isWallClock && type.kind === 'datetime' && type.timeZone !== null) {
    return dialect.inZone(dialect.cast(sql, MOMENT), type.timeZone);
  }
  const casted = dialect.tryCast(sql, type, from);
  const mayLoseTime = from.kind === 'datetime' && type.kind === 'date';
  const exact =
    mayLoseTime || castMayRound(from, type)
      ? `CASE WHEN ${isUnchanged(sql, casted, from)} THEN ${casted} END`
      : casted;
  return orFail(exact, sql, to, conversion);
}

function convertNested(
  sql: string,
  from: ColumnType,
  to: Column,
  conversion: Conversion,
  depth: number,
): string {
  const { type } = to;
  const { cast, field: fieldOf, struct, mapItems } = conversion.dialect;
  const variable = `item${depth}`;
  const convertInner = (value: string, valueType: ColumnType, column: Column): string =>
    convertAt(value, valueType, column, conversion, depth + 1);
  if (type.kind === 'struct' && from.kind === 'struct') {
    const fields = type.fields.map((field) => {
      const source = from.fields.find(({ name, alias }) => isNamed(alias ?? name)(field));
      const value = source
        ? (source.constant ?? fieldOf(sql, source.name))
        : cast('NULL', field.type);
      const column = { ...field, name: `${to.name}.${field.name}` };
      return [field.name, convertInner(value, source?.type ?? field.type, column)] as const;
    });
    return `CASE WHEN ${sql} IS NOT NULL THEN ${struct(fields)} END`;
  }
  const item =
    'item' in type
      ? { name: to.name, type: type.item, nullable: !('hasNoNulls' in type && type.hasNoNulls) }
      : undefined;
  if (item && type.kind === 'map' && from.kind === 'map') {
    const entry = struct([
      ['key', convertInner(`${variable}.key`, from.key, { name: to.name, type: type.key })],
      ['value', convertInner(`${variable}.value`, from.item, item)],
    ]);
    return `map_from_entries(${mapItems(`map_entries(${sql})`, variable, entry)})`;
  }
  if (item && type.kind !== 'map' && (from.kind === 'list' || from.kind === 'array')) {
    return mapItems(sql, variable, convertInner(variable, from.item, item));
  }
  if (isText(from)) return parseJson(sql, to, conversion);
  if (isText(type)) return `to_json(${sql})`;
  throw schemaMismatch(
    `${conversion.owner} has ${typeText(from)} in the column "${to.name}", where ${typeText(type)} is needed.`,
    'Change the column, or the schema.',
  );
}

function convertValue(
  sql: string,
  from: ColumnType,
  to: Column,
  conversion: Conversion,
  depth: number,
): string {
  if (isNested(from) || isNested(to.type)) return convertNested(sql, from, to, conversion, depth);
  return isDeepStrictEqual(from, to.type) ? sql : convertScalar(sql, from, to, conversion);
}

function convertAt(
  sql: string,
  from: ColumnType,
  to: Column,
  conversion: Conversion,
  depth: number,
): string {
  const { cast, fail, text } = conversion.dialect;
  const converted = cast(convertValue(sql, from, to, conversion, depth), to.type);
  if (to.nullable !== false) return converted;
  const error = fail(
    [text(`${conversion.owner} has a row with no value in the column "${to.name}".`)],
    'Fill it in, filter such rows out, or make the column nullable.',
  );
  return `coalesce(${converted}, ${error})`;
}

/** Returns SQL that converts a value, and fails the query if the value would change or be missing. */
export const convert = (
  sql: string,
  from: ColumnType,
  to: Column,
  conversion: Conversion,
): string => convertAt(sql, from, to, conversion, 0);

/**
 * Returns a query for the same rows, with each column converted to the type that `typeOf` returns
 * for it.
 */
export function retyped(
  dialect: Dialect,
  sql: string,
  columns: readonly Column[],
  typeOf: (type: ColumnType) => ColumnType,
): string {
  const conversion = { dialect, owner: 'The frame' };
  const items = columns.map(({ name, type }) => {
    const value = convert(
      `t.${dialect.name(name)}`,
      type,
      { name, type: typeOf(type) },
      conversion,
    );
    return `${value} AS ${dialect.name(name)}`;
  });
  return `SELECT ${items.join(', ')} FROM (${sql}) t`;
}

/** Returns the type of the same JSON with every value as text, which keeps long numbers exact. */
export const asTexts = (type: ColumnType): ColumnType => mapLeaves(type, () => Types.string);

export function parseJson(sql: string, to: Column, conversion: Conversion): string {
  const { dialect } = conversion;
  const texts = asTexts(to.type);
  const value = `nullif(${trimmed(dialect, dialect.cast(sql, Types.string))}, 'null')`;
  const opening = JSON_OPENINGS[to.type.kind] ?? '';
  const opens = `left(trim(LEADING ${dialect.text(' \t\r\n')} FROM ${value}), ${opening.length}) = '${opening}'`;
  const parsed = orFail(
    `CASE WHEN ${dialect.isJson(value)} AND ${opens} THEN ${dialect.fromJson(value, texts)} END`,
    value,
    to,
    conversion,
  );
  const converted = convertAt('parsed', texts, to, conversion, PARSED_JSON_DEPTH);
  // As the item of a list, the parsed JSON is computed once however many fields read it.
  return dialect.first(dialect.mapItems(dialect.list([parsed]), 'parsed', converted));
}
