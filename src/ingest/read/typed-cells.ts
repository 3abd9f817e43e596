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
import { comparison, NO_TEXT, placeAmong, selectCells, type CellReader } from './cells.js';

function asText({ name: own, type }: Column): string {
  if (type.kind === 'binary') {
    return `coalesce(TRY(decode(${quoteName(own)})), CAST(${quoteName(own)} AS VARCHAR))`;
  }
  return cast(isNested(type) ? `to_json(${quoteName(own)})` : quoteName(own), Types.string);
}

/** Parquet, Avro and ORC. A value of another type than its column's is read from its text. */
export const typedCells: CellReader = async (connection, reading, entity) => {
  const source = await typedFile(connection, reading);
  const given = await connection.describe(source);
  const headings = namesOf(given);
  const places = entity.columns.map(({ selector }) =>
    placeAmong(headings, selector, entity, reading.label),
  );
  const found = places.map((place) => given[place]);
  const typed = entity.columns.flatMap(({ index, type, unsigned }) => {
    const own = found[index];
    const isSame =
      own &&
      !isText(type) &&
      !unsigned &&
      (typeName(own.type) === typeName(type) ||
        (own.type.kind === 'datetime' && type.kind === 'datetime'));
    return isSame ? { index, sql: `, ${cast(quoteName(own.name), type)} AS t${index}` } : [];
  });
  const cells = selectCells(entity, (index) => (found[index] ? asText(found[index]) : NO_TEXT));
  return {
    ...comparison(headings, places, entity),
    rows: `SELECT ${cells}${typed.map(({ sql }) => sql).join('')} FROM (${source})`,
    typed: new Set(typed.map(({ index }) => index)),
    pointed: new Set(found.flatMap((own, index) => (own && !isText(own.type) ? index : []))),
    places,
    isCheap: reading.format !== 'avro',
  };
};
