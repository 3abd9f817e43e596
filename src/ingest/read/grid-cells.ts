import { invalidData, openGrid, trimmed } from '../../lake/index.js';
import { comparison, NO_TEXT, placeAmong, selectCells, type CellReader } from './cells.js';

/** CSV, TSV and sheets. */
export const gridCells: CellReader = async (connection, reading, entity) => {
  const { label, options } = reading;
  const { columns } = entity;
  const grid = await openGrid(connection, reading, entity.source.gap);
  if (!grid) throw invalidData(`${label} is empty.`, 'Even with no rows, it needs its header.');
  const { header, delimiter } = grid;
  const hasHeader = options.header ?? true;
  // In a sheet nothing slips, so a note beside the table is a column of its own.
  const width =
    hasHeader && reading.format !== 'xlsx'
      ? header.findLastIndex((cell) => cell.trim() !== '') + 1
      : header.length;
  const headings = header
    .slice(0, width)
    .map((cell, place) =>
      hasHeader
        ? cell.trim() || `column_${place + 1}`
        : (columns[place]?.selector ?? `extra_column_${place + 1}`),
    );
  const places = columns.map(({ selector, index }) =>
    hasHeader ? placeAmong(headings, selector, entity, label) : index < width ? index : -1,
  );
  const numberColumns = places.flatMap((place, index) =>
    grid.numberColumns?.has(place) ? index : [],
  );
  const cells = [
    selectCells(entity, (index) => (places[index] === -1 ? NO_TEXT : `c${String(places[index])}`)),
    ...numberColumns.map((index) => `n${String(places[index])} AS number${index}`),
  ].join(', ');
  // A spreadsheet leaves empty columns at the right. A value there has slipped out of its own.
  const unnamed = header.slice(width).map((_, place) => trimmed(`c${width + place}`));
  const surplus = (more: string): string =>
    unnamed.length === 0
      ? more
      : `CASE WHEN coalesce(${unnamed.join(', ')}) IS NOT NULL THEN list_concat([${unnamed.join(', ')}], ${more}) ELSE ${more} END`;
  return {
    ...comparison(headings, places, entity),
    rows: `SELECT ${cells}, false AS is_short, ${surplus('CAST(NULL AS VARCHAR[])')} AS surplus FROM (${grid.rows})`,
    ...(grid.raggedRows && {
      raggedRows: `SELECT ${cells}, is_short, ${surplus('surplus')} AS surplus FROM (${grid.raggedRows})`,
    }),
    numberColumns: new Set(numberColumns),
    dayOffset: grid.dayOffset,
    delimiter,
    places,
    isCheap: true,
  };
};
