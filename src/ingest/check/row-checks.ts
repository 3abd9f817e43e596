import {
  cast,
  duckDbDialect,
  isText,
  matches,
  textLiteral,
  textToConvert,
  trimmed,
  typeColumns,
  valueOfText,
  withoutNulls,
  type CellSource,
  type Connection,
  type Spelling,
} from '../../lake/index.js';
import type { ContractColumn, Entity } from '../contract/entity.js';
import type { Cells } from '../read/cells.js';
import { castReason, needsTime } from './cast-hints.js';
import { columnFields, reasonsOf, reasonText, type Check } from './reasons.js';

/** A file's cells, with the query that reads them: either `cells.rows` or `cells.raggedRows`. */
export interface RowSource {
  readonly cells: Cells;
  readonly rows: string;
  readonly label: string;
}

/** Returns the SQL for a column's cell, which is null if its text is one of the `null_values`. */
export const cellOrNull = ({ index }: ContractColumn, { source }: Entity): string =>
  withoutNulls(duckDbDialect, `r${index}`, source.options.nullValues);

export function cellSource(column: ContractColumn, cells: Cells, entity: Entity): CellSource {
  const { index } = column;
  if (cells.typed?.has(index)) return { sql: 'CAST(NULL AS VARCHAR)' };
  const number = cells.numberColumns?.has(index) ? `number${index}` : undefined;
  return { sql: cellOrNull(column, entity), number, dayOffset: cells.dayOffset };
}

/** Infers how each column spells numbers and dates, from the first `inferRows` rows or from all. */
export async function spellingsOf(
  connection: Connection,
  { cells, rows, label }: RowSource,
  entity: Entity,
  inferRows: number | null,
): Promise<Spelling[]> {
  const columns = entity.columns.map((column) => ({
    ...cellSource(column, cells, entity),
    name: column.selector,
    declared: column.type,
    ...(cells.decimalPointColumns?.has(column.index) && { decimal: '.' as const }),
  }));
  const options = {
    ...entity.source.options,
    delimiter: cells.delimiter,
    inferRows,
    isLenient: true,
  };
  return (await typeColumns(connection, rows, columns, options, label)).map(
    ({ spelling }) => spelling,
  );
}

/** Returns the condition that a cell has a time of day, or is one of Excel's day numbers. */
function hasTime(cell: string): string {
  const isDayNumber = matches(trimmed(cell), '\\d{5}([.,]\\d+)?');
  return `CASE WHEN contains(${cell}, ':') THEN true ELSE ${isDayNumber} END`;
}

/**
 * Returns the SQL for the text to convert, or undefined if that is the cell itself. A conversion
 * uses the text many times, so it is computed once, as `p0`, `p1` and so on.
 */
function preparedText(
  column: ContractColumn,
  spelling: Spelling,
  cells: Cells,
  entity: Entity,
): string | undefined {
  const source = cellSource(column, cells, entity);
  const prepared = textToConvert(
    duckDbDialect,
    source,
    column.type,
    spelling,
    entity.source.options,
  );
  return prepared === source.sql ? undefined : prepared;
}

function valueOf(column: ContractColumn, spelling: Spelling, cells: Cells, entity: Entity): string {
  const { index, type, unsigned } = column;
  if (cells.typed?.has(index)) return `t${index}`;
  const cell = preparedText(column, spelling, cells, entity)
    ? `p${index}`
    : cellOrNull(column, entity);
  const value = valueOfText(duckDbDialect, cell, type, spelling) ?? cell;
  if (needsTime(column, entity)) {
    return cast(`CASE WHEN ${hasTime(`r${index}`)} THEN ${value} END`, type);
  }
  return cast(unsigned ? `TRY_CAST(${value} AS ${unsigned})` : value, type);
}

const SHORT_ROW = {
  rule: 'schema_error',
  column: '',
  message: 'fewer cells than columns',
} as const;

/**
 * Returns the reason for a row with too many cells. Unless the entity has `pii`, the reason holds
 * the surplus cells, since the rejected file has no column for them.
 */
function surplusReason({ declared }: Entity): string {
  const reason = JSON.stringify({ ...SHORT_ROW, message: 'more cells than columns' });
  if (declared.pii) return textLiteral(reason);
  const opening = textLiteral(`${reason.slice(0, -1)},"cells":`);
  return `${opening} || CAST(to_json(surplus) AS VARCHAR) || '}'`;
}

const notNullCheck = (column: ContractColumn): Check => ({
  fails: `v${column.index} IS NULL`,
  reason: reasonText({
    rule: 'not_null',
    ...columnFields(column),
    message: 'required value missing',
  }),
});

const castCheck = (column: ContractColumn, spelling: Spelling, entity: Entity): Check => ({
  fails: `CASE WHEN v${column.index} IS NULL THEN ${trimmed(cellOrNull(column, entity))} IS NOT NULL ELSE false END`,
  reason: castReason(column, spelling, entity),
});

/**
 * Returns a query that adds each column's value as `v0`, `v1` and so on, then `reasons`, and then
 * `remarks`, which are the reasons that the contract lets pass. No value can make the query fail.
 */
export function checkedRows(
  { cells, rows }: RowSource,
  spellings: readonly Spelling[],
  entity: Entity,
): string {
  const { columns, source, declared } = entity;
  const spelling = ({ index }: ContractColumn): Spelling => spellings[index] as Spelling;
  const values = columns.map(
    (column) => `${valueOf(column, spelling(column), cells, entity)} AS v${column.index}`,
  );
  const prepared = columns.map((column) => {
    const sql = preparedText(column, spelling(column), cells, entity);
    return sql ? `, ${sql} AS p${column.index}` : '';
  });
  const casts = columns
    .filter(({ type, index }) => !isText(type) && !cells.typed?.has(index))
    .map((column) => castCheck(column, spelling(column), entity));
  const enforced = columns.filter(({ isRequired }) => isRequired).map(notNullCheck);
  const tolerated: Check[] = [];
  if (source.coerces) tolerated.push(...casts);
  else enforced.push(...casts);
  if (cells.raggedRows) {
    enforced.push({ fails: 'surplus IS NOT NULL', reason: surplusReason(entity) });
    const shortRow = { fails: 'is_short', reason: reasonText(SHORT_ROW) };
    if (declared.schema.mismatch?.missing_columns === 'reject_file') enforced.push(shortRow);
    else tolerated.push(shortRow);
  }
  return `SELECT *, ${reasonsOf(enforced)} AS reasons, ${reasonsOf(tolerated)} AS remarks
    FROM (SELECT *, ${values.join(', ')} FROM (SELECT *${prepared.join('')} FROM (${rows})))`;
}
