import {
  cast,
  isNested,
  isText,
  namesOf,
  quoteName,
  typedFile,
  typeName,
  Types,
  type Column,
} from '../../lake/index.js';
import type { ContractColumn } from '../contract/entity.js';
import { compareColumns, findHeading, NO_TEXT, selectCells, type CellReader } from './cells.js';

function asText({ name, type }: Column): string {
  const value = quoteName(name);
  if (type.kind === 'binary') return `coalesce(TRY(decode(${value})), CAST(${value} AS VARCHAR))`;
  return cast(isNested(type) ? `to_json(${value})` : value, Types.string);
}

/** Whether the file's column already has the contract's type, so that it needs no cast check. */
function hasDeclaredType(stored: Column, { type, unsigned }: ContractColumn): boolean {
  if (isText(type) || unsigned) return false;
  if (stored.type.kind === 'datetime' && type.kind === 'datetime') return true;
  return typeName(stored.type) === typeName(type);
}

/** Opens a Parquet, Avro or ORC file. A value that lacks the declared type is read from its text. */
export const typedCells: CellReader = async (connection, reading, entity) => {
  const source = await typedFile(connection, reading);
  const fileColumns = await connection.describe(source);
  const headings = namesOf(fileColumns);
  const places = entity.columns.map(({ selector }) =>
    findHeading(headings, selector, entity, reading.label),
  );
  const found = places.map((place) => fileColumns[place]);
  const typed = entity.columns.flatMap((column) => {
    const { index, type } = column;
    const stored = found[index];
    if (!stored || !hasDeclaredType(stored, column)) return [];
    return { index, sql: `, ${cast(quoteName(stored.name), type)} AS t${index}` };
  });
  const nonText = found.flatMap((stored, index) => (stored && !isText(stored.type) ? index : []));
  const cells = selectCells(entity, (index) => (found[index] ? asText(found[index]) : NO_TEXT));
  return {
    ...compareColumns(headings, places, entity),
    rows: `SELECT ${cells}${typed.map(({ sql }) => sql).join('')} FROM (${source})`,
    typed: new Set(typed.map(({ index }) => index)),
    decimalPointColumns: new Set(nonText),
    places,
    isCheapToReread: reading.format !== 'avro',
  };
};
