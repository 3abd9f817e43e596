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
import { MICROSECONDS, MOMENT, valueOfText } from './text-values.js';

/** Whose values are being converted, and by which engine. */
export interface Place {
  readonly dialect: Dialect;
  readonly owner: string;
  readonly spelling?: Spelling;
  readonly fix?: string;
}

export const FIX = 'Correct the value, or declare another type for the column.';

/** `result` is null for a value that does not fit. */
function orFail(
  result: string,
  value: string,
  to: Column,
  { dialect, owner, fix = FIX }: Place,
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

function scalar(sql: string, from: ColumnType, to: Column, place: Place): string {
  const { type } = to;
  const { dialect } = place;
  if (isText(from)) {
    const raw = dialect.cast(sql, Types.string);
    const read = valueOfText(dialect, raw, type, place.spelling ?? { decimal: '.' });
    return read
      ? orFail(read, trimmed(dialect, raw), to, place)
      : type.kind === 'binary'
        ? dialect.utf8(raw)
        : raw;
  }
  if (type.kind === 'enum') return scalar(sql, Types.string, to, place);
  if (from.kind === 'duration' && isInteger(type)) return dialect.toMicros(sql);
  if (type.kind === 'duration' && isNumeric(from)) {
    return dialect.fromMicros(`${sql} * ${MICROSECONDS[type.unit]}`);
  }
  if (
    type.kind === 'datetime' &&
    type.timeZone !== null &&
    (from.kind === 'date' || (from.kind === 'datetime' && from.timeZone === null))
  ) {
    return dialect.inZone(dialect.cast(sql, MOMENT), type.timeZone);
  }
  const tried = dialect.tryCast(sql, type, from);
  if (from.kind === 'datetime' && type.kind === 'date') {
    return orFail(`CASE WHEN ${sql} = ${tried} THEN ${tried} END`, sql, to, place);
  }
  const mayRound =
    isNumeric(type) &&
    !isFloat(type) &&
    (isFloat(from) ||
      (from.kind === 'decimal' && from.scale > (type.kind === 'decimal' ? type.scale : 0)));
  const isExact = isFloat(from)
    ? `abs(${sql} - CAST(${tried} AS DOUBLE)) <= ${from.kind === 'float32' ? '1e-7' : '1e-15'} * abs(${sql})`
    : `${sql} = ${tried}`;
  return orFail(mayRound ? `CASE WHEN ${isExact} THEN ${tried} END` : tried, sql, to, place);
}

function nested(sql: string, from: ColumnType, to: Column, place: Place, depth: number): string {
  const { type } = to;
  const { cast, field: fieldOf, struct, mapItems } = place.dialect;
  const each = `item${depth}`;
  const inner = (value: string, given: ColumnType, column: Column): string =>
    convertAt(value, given, column, place, depth + 1);
  if (type.kind === 'struct' && from.kind === 'struct') {
    const fields = type.fields.map((field) => {
      const given = from.fields.find((other) =>
        isNamed(field.name)({ name: other.alias ?? other.name }),
      );
      const value = given ? (given.constant ?? fieldOf(sql, given.name)) : cast('NULL', field.type);
      return [
        field.name,
        inner(value, given?.type ?? field.type, { ...field, name: `${to.name}.${field.name}` }),
      ] as const;
    });
    return `CASE WHEN ${sql} IS NOT NULL THEN ${struct(fields)} END`;
  }
  const item =
    'item' in type
      ? { name: to.name, type: type.item, nullable: !('hasNoNulls' in type && type.hasNoNulls) }
      : undefined;
  if (item && type.kind === 'map' && from.kind === 'map') {
    const entry = struct([
      ['key', inner(`${each}.key`, from.key, { name: to.name, type: type.key })],
      ['value', inner(`${each}.value`, from.item, item)],
    ]);
    return `map_from_entries(${mapItems(`map_entries(${sql})`, each, entry)})`;
  }
  if (item && type.kind !== 'map' && (from.kind === 'list' || from.kind === 'array')) {
    return mapItems(sql, each, inner(each, from.item, item));
  }
  if (isText(from)) return parseJson(sql, to, place);
  if (isText(type)) return `to_json(${sql})`;
  throw schemaMismatch(
    `${place.owner} has ${typeText(from)} in the column "${to.name}", where ${typeText(type)} is needed.`,
    'Change the column, or the schema.',
  );
}

function convertAt(sql: string, from: ColumnType, to: Column, place: Place, depth: number): string {
  const { cast, fail, text } = place.dialect;
  const isSame = isDeepStrictEqual(from, to.type) && !isNested(from);
  const converted = cast(
    isSame
      ? sql
      : isNested(from) || isNested(to.type)
        ? nested(sql, from, to, place, depth)
        : scalar(sql, from, to, place),
    to.type,
  );
  if (to.nullable !== false) return converted;
  return `coalesce(${converted}, ${fail([text(`${place.owner} has a row with no value in the column "${to.name}".`)], 'Fill it in, filter such rows out, or make the column nullable.')})`;
}

export const convert = (sql: string, from: ColumnType, to: Column, place: Place): string =>
  convertAt(sql, from, to, place, 0);

/** A query for the same rows, with each column converted to the type that `typeOf` gives for its own. */
export function retyped(
  dialect: Dialect,
  sql: string,
  columns: readonly Column[],
  typeOf: (type: ColumnType) => ColumnType,
): string {
  const items = columns.map(
    ({ name, type }) =>
      `${convert(`t.${dialect.name(name)}`, type, { name, type: typeOf(type) }, { dialect, owner: 'The frame' })} AS ${dialect.name(name)}`,
  );
  return `SELECT ${items.join(', ')} FROM (${sql}) t`;
}

/** The type of the same JSON with every value as text, which keeps long numbers exact. */
export const asTexts = (type: ColumnType): ColumnType => mapLeaves(type, () => Types.string);

export function parseJson(sql: string, to: Column, place: Place): string {
  const { dialect } = place;
  const texts = asTexts(to.type);
  const value = `nullif(${trimmed(dialect, dialect.cast(sql, Types.string))}, 'null')`;
  const opening = { struct: '{', map: '{', list: '[', array: '[' }[to.type.kind as string] ?? '';
  const opens = `left(trim(LEADING ${dialect.text(' \t\r\n')} FROM ${value}), ${opening.length}) = '${opening}'`;
  const parsed = orFail(
    `CASE WHEN ${dialect.isJson(value)} AND ${opens} THEN ${dialect.fromJson(value, texts)} END`,
    value,
    to,
    place,
  );
  // As the item of a list, it is computed once however many fields read it.
  return dialect.first(
    dialect.mapItems(dialect.list([parsed]), 'parsed', convertAt('parsed', texts, to, place, 100)),
  );
}
