import {
  amountPattern,
  cast,
  DATES,
  duckDbDialect,
  isNumeric,
  isText,
  matches,
  numberPattern,
  PERCENTAGE,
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
import { about, reasonsOf, reasonText } from './reasons.js';

/** The file's rows as one of its two queries gives them. */
export interface RowSource {
  readonly cells: Cells;
  readonly rows: string;
  readonly label: string;
}

/** A column's cell, or null if that is what it means. */
export const given = ({ index }: ContractColumn, { source }: Entity): string =>
  withoutNulls(duckDbDialect, `r${index}`, source.options.nullValues);

export function cellSource(column: ContractColumn, cells: Cells, entity: Entity): CellSource {
  const { index } = column;
  if (cells.typed?.has(index)) return { sql: 'CAST(NULL AS VARCHAR)' };
  const number = cells.numberColumns?.has(index) ? `number${index}` : undefined;
  return { sql: given(column, entity), number, dayOffset: cells.dayOffset };
}

/** How each column writes its numbers and dates, going by the first `inferRows`. */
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
    ...(cells.pointed?.has(column.index) && { decimal: '.' as const }),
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

/** Which of the values that could not be read might be under another option, and the hint that says so. */
function otherSpelling(
  { type }: ContractColumn,
  { decimal }: Spelling,
  { source: { options } }: Entity,
): [pattern: string, hint: string] | undefined {
  if (isNumeric(type) && !options.decimal) {
    return [
      decimal === '.' ? `[-+−]?[\\d.]*\\d,\\d+|[-+−]?\\d{1,3}(\\.\\d{3})+` : numberPattern('.'),
      "if its decimal sign is not the one that the other values have, set source.options.decimal to '.' or ','",
    ];
  }
  if (type.kind.startsWith('date') && !options.dateOrder) {
    return [
      `(${DATES.yearLast})(\\D.*)?`,
      'either there is no such day, or source.options.date_order must say which part comes first',
    ];
  }
  return undefined;
}

/** A sheet and a typed file have dates where they mean midnight. In text, the time may have been lost. */
const needsTime = ({ type }: ContractColumn, { source, declared }: Entity): boolean =>
  type.kind === 'datetime' &&
  /csv|tsv|fixed|json|xml/.test(source.format) &&
  !declared.source.options?.date_as_midnight;

const hasTime = (cell: string): string =>
  `CASE WHEN contains(${cell}, ':') THEN true ELSE ${matches(trimmed(cell), '\\d{5}([.,]\\d+)?')} END`;

const NO_TIME =
  'it has no time of day, so declare the column as date or set source.options.date_as_midnight';

function tooPrecise(
  { type }: ContractColumn,
  { decimal, unclearSigns }: Spelling,
): [pattern: string, hint: string] | undefined {
  if (type.kind !== 'decimal' || unclearSigns?.includes(decimal)) return undefined;
  return [
    `[-+]?\\d+[${decimal}]\\d{${type.scale + 1},}`,
    `it has more than ${type.scale} digits after its decimal sign`,
  ];
}

const CURRENCY_HINT =
  'to read amounts such as $1,234.50, (33.52) and 12.50-, set source.options.currency to true';
const PERCENT_HINT = 'to read 15% as 0.15, set source.options.percent to true';

/** Whether the hint may go away when the spelling is learnt from more rows. */
export const isAboutSpelling = (hint: string | undefined): boolean =>
  hint !== undefined && ![NO_TIME, CURRENCY_HINT, PERCENT_HINT].includes(hint);

function amountHints(
  { type }: ContractColumn,
  { source: { options } }: Entity,
): [pattern: string, hint: string][] {
  const hints: [pattern: string, hint: string][] = [];
  if (!isNumeric(type)) return hints;
  if (!options.currency) hints.push([amountPattern(), CURRENCY_HINT]);
  if (!options.percent) hints.push([PERCENTAGE, PERCENT_HINT]);
  return hints;
}

function castReason(column: ContractColumn, spelling: Spelling, entity: Entity): string {
  const reason = {
    rule: 'cast_error',
    ...about(column),
    message: 'invalid value for target type',
  } as const;
  const hinted = [
    needsTime(column, entity) ? ([Object.values(DATES).join('|'), NO_TIME] as const) : undefined,
    tooPrecise(column, spelling),
    otherSpelling(column, spelling, entity),
    ...amountHints(column, entity),
  ].flatMap((each) =>
    each
      ? `WHEN ${matches(trimmed(`r${column.index}`), each[0])} THEN ${reasonText({ ...reason, hint: each[1] })}`
      : [],
  );
  return hinted.length === 0
    ? reasonText(reason)
    : `CASE ${hinted.join(' ')} ELSE ${reasonText(reason)} END`;
}

/** The text to convert, if that is not the cell itself. A conversion names it many times, so it is computed once, as `p0` and so on. */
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
  const cell = preparedText(column, spelling, cells, entity) ? `p${index}` : given(column, entity);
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

/** The values are kept with the reason, since the rejected file has no column for them. */
function surplusReason({ declared }: Entity): string {
  const reason = JSON.stringify({ ...SHORT_ROW, message: 'more cells than columns' });
  return declared.pii
    ? textLiteral(reason)
    : `${textLiteral(`${reason.slice(0, -1)},"cells":`)} || CAST(to_json(surplus) AS VARCHAR) || '}'`;
}

/**
 * Adds each column's value as `v0`, `v1` and so on, then `reasons`, and `remarks`: reasons that the contract lets pass.
 * Nothing here fails for a value.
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
  const required = columns
    .filter(({ isRequired }) => isRequired)
    .map(
      (column) =>
        [
          `v${column.index} IS NULL`,
          reasonText({ rule: 'not_null', ...about(column), message: 'required value missing' }),
        ] as const,
    );
  const casts = columns
    .filter(({ type, index }) => !isText(type) && !cells.typed?.has(index))
    .map(
      (column) =>
        [
          `CASE WHEN v${column.index} IS NULL THEN ${trimmed(given(column, entity))} IS NOT NULL ELSE false END`,
          castReason(column, spelling(column), entity),
        ] as const,
    );
  const [short, long] = cells.raggedRows
    ? [
        [['is_short', reasonText(SHORT_ROW)] as const],
        [['surplus IS NOT NULL', surplusReason(entity)] as const],
      ]
    : [[], []];
  const fills = declared.schema.mismatch?.missing_columns !== 'reject_file';
  return `SELECT *,
    ${reasonsOf([...required, ...(source.coerces ? [] : casts), ...long, ...(fills ? [] : short)])} AS reasons,
    ${reasonsOf([...(source.coerces ? casts : []), ...(fills ? short : [])])} AS remarks
    FROM (SELECT *, ${values.join(', ')} FROM (SELECT *${prepared.join('')} FROM (${rows})))`;
}
