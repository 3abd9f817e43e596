import { isDeepStrictEqual } from 'node:util';
import { schemaMismatch } from '../errors.js';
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
} from '../schema/column-type.js';
import { cast, fail, name, text, typeName } from './syntax.js';
import { inUtc, MICROSECONDS, trimmed, valueOfText, type Spelling } from './text-values.js';

/** Whose values are being converted. */
export interface Place {
  readonly owner: string;
  readonly spelling?: Spelling;
  readonly fix?: string;
}

const FIX = 'Correct the value, or declare another type for the column.';

/** `result` is null for a value that does not fit. */
function orFail(result: string, value: string, to: Column, { owner, fix = FIX }: Place): string {
  const shown = `to_json(left(CAST(${value} AS VARCHAR), 100))`;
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
  if (isText(from)) {
    const raw = cast(sql, Types.string);
    const read = valueOfText(raw, type, place.spelling ?? { decimal: '.' });
    return read
      ? orFail(read, trimmed(raw), to, place)
      : type.kind === 'binary'
        ? `encode(${raw})`
        : raw;
  }
  if (type.kind === 'enum') return scalar(sql, Types.string, to, place);
  if (from.kind === 'duration' && isInteger(type)) return `epoch_us(${sql})`;
  if (type.kind === 'duration' && isNumeric(from))
    return `to_microseconds(CAST(${sql} * ${MICROSECONDS[type.unit]} AS BIGINT))`;
  if (
    type.kind === 'datetime' &&
    type.timeZone !== null &&
    (from.kind === 'date' || (from.kind === 'datetime' && from.timeZone === null))
  )
    return type.timeZone === 'UTC'
      ? inUtc(`CAST(${sql} AS TIMESTAMP)`)
      : `timezone(${text(type.timeZone)}, CAST(${sql} AS TIMESTAMP))`;
  const tried = `TRY_CAST(${sql} AS ${typeName(type)})`;
  if (from.kind === 'datetime' && type.kind === 'date')
    return orFail(`CASE WHEN ${sql} = ${tried} THEN ${tried} END`, sql, to, place);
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
  const each = `item${depth}`;
  const inner = (value: string, given: ColumnType, column: Column): string =>
    convertAt(value, given, column, place, depth + 1);
  if (type.kind === 'struct' && from.kind === 'struct') {
    const fields = type.fields.map((field) => {
      const given = from.fields.find((other) =>
        isNamed(field.name)({ name: other.alias ?? other.name }),
      );
      const value = given
        ? `struct_extract(${sql}, ${text(given.name)})`
        : cast('NULL', field.type);
      return `${text(field.name)}: ${inner(value, given?.type ?? field.type, { ...field, name: `${to.name}.${field.name}` })}`;
    });
    return `CASE WHEN ${sql} IS NOT NULL THEN {${fields.join(', ')}} END`;
  }
  const item =
    'item' in type
      ? { name: to.name, type: type.item, nullable: !('hasNoNulls' in type && type.hasNoNulls) }
      : undefined;
  if (item && type.kind === 'map' && from.kind === 'map') {
    const entry = `{'key': ${inner(`${each}.key`, from.key, { name: to.name, type: type.key })}, 'value': ${inner(`${each}.value`, from.item, item)}}`;
    return `map_from_entries(list_transform(map_entries(${sql}), lambda ${each}: ${entry}))`;
  }
  if (item && type.kind !== 'map' && (from.kind === 'list' || from.kind === 'array'))
    return `list_transform(${sql}, lambda ${each}: ${inner(each, from.item, item)})`;
  if (isText(from)) return parseJson(sql, to, place);
  if (isText(type)) return `to_json(${sql})`;
  throw schemaMismatch(
    `${place.owner} has ${typeText(from)} in the column "${to.name}", where ${typeText(type)} is needed.`,
    'Change the column, or the schema.',
  );
}

function convertAt(sql: string, from: ColumnType, to: Column, place: Place, depth: number): string {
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

/** The type of the same JSON with every value as text, which keeps long numbers exact. */
export const asTexts = (type: ColumnType): ColumnType => mapLeaves(type, () => Types.string);

function structureOf(type: ColumnType): unknown {
  if (type.kind === 'struct')
    return Object.fromEntries(type.fields.map((field) => [field.name, structureOf(field.type)]));
  return type.kind === 'list' ? [structureOf(type.item)] : typeName(type);
}

/** Keys that the type does not have are dropped, and those that the text does not have are null. */
export const fromJson = (sql: string, type: ColumnType): string =>
  `from_json(${sql}, ${text(JSON.stringify(structureOf(type)))})`;

export function parseJson(sql: string, to: Column, place: Place): string {
  const texts = asTexts(to.type);
  const value = `nullif(${trimmed(cast(sql, Types.string))}, 'null')`;
  const opening = { struct: '{', map: '{', list: '[', array: '[' }[to.type.kind as string] ?? '';
  const parsed = orFail(
    `CASE WHEN json_valid(${value}) AND starts_with(ltrim(${value}, ${text(' \t\r\n')}), '${opening}') THEN ${fromJson(value, texts)} END`,
    value,
    to,
    place,
  );
  // As the item of a list, it is computed once however many fields read it.
  return `list_transform([${parsed}], lambda parsed: ${convertAt('parsed', texts, to, place, 100)})[1]`;
}

export const aliased = (sql: string, column: string): string => `${sql} AS ${name(column)}`;
