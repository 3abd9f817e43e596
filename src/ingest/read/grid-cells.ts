import { invalidData, openGrid, trimmed } from '../../lake/index.js';
import { compareColumns, findHeading, NO_TEXT, selectCells, type CellReader } from './cells.js';

/** Opens a CSV or TSV file, or a sheet. */
export const gridCells: CellReader = async (connection, reading, entity) => {
  const { label, options } = reading;
  const { columns } = entity;
  const grid = await openGrid(connection, reading, entity.source.gap);
  if (!grid) throw invalidData(`${label} is empty.`, 'Even with no rows, it needs its header.');
  const { header, delimiter } = grid;
  const hasHeader = options.header ?? true;
  // A sheet's cells cannot slip into the next column, so a note beside the table is a column of its
  // own.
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
  const places = columns.map(({ selector, index }) => {
    if (hasHeader) return findHeading(headings, selector, entity, label);
    return index < width ? index : -1;
  });
  const numberColumns = places.flatMap((place, index) =>
    grid.numberColumns?.has(place) ? index : [],
  );
  const cells = [
    selectCells(entity, (index) => (places[index] === -1 ? NO_TEXT : `c${String(places[index])}`)),
    ...numberColumns.map((index) => `n${String(places[index])} AS number${index}`),
  ].join(', ');
  // A spreadsheet's export may have empty columns at the right. A value in one of them has slipped
  // out of its column.
  const unnamed = header.slice(width).map((_, place) => trimmed(`c${width + place}`));
  const surplus = (overflow: string): string => {
    if (unnamed.length === 0) return overflow;
    const list = unnamed.join(', ');
    return `CASE WHEN coalesce(${list}) IS NOT NULL THEN list_concat([${list}], ${overflow}) ELSE ${overflow} END`;
  };
  return {
    ...compareColumns(headings, places, entity),
    rows: `SELECT ${cells}, false AS is_short, ${surplus('CAST(NULL AS VARCHAR[])')} AS surplus FROM (${grid.rows})`,
    ...(grid.raggedRows && {
      raggedRows: `SELECT ${cells}, is_short, ${surplus('surplus')} AS surplus FROM (${grid.raggedRows})`,
    }),
    numberColumns: new Set(numberColumns),
    dayOffset: grid.dayOffset,
    delimiter,
    places,
    isCheapToReread: true,
  };
};
