// Gives the text that an engine has read from a file its names and types.
import { invalidData } from '../../errors.js';
import { headerNames } from '../../files/header.js';
import { isNested, isNumeric, Types, type Column } from '../column-type.js';
import type { FileReading } from '../session.js';
import { textToConvert } from './cell-text.js';
import { convert, DEFAULT_FIX } from './convert.js';
import { trimmed, withoutNulls, type Dialect, type Querier } from './dialect.js';
import type { TextColumn } from './text-profile.js';
import { typeColumns, type Typing } from './type-columns.js';

const INFERRED_TYPE_FIX =
  'The type was inferred from the first rows. Declare it with withSchema(), or set the option inferRows: null.';

const AMOUNTS_FIX = `${DEFAULT_FIX} The option currency: true reads $1,234.50, (33.52) and 12.50-, and percent: true reads 15%.`;

/** A CSV file or a sheet, as cells of text. */
export interface Grid {
  /** The first row. It has an empty cell for each column that only the other rows have. */
  readonly header: readonly string[];
  readonly delimiter: string;
  /** The columns of a sheet that have number cells. `rows` also has their numbers, as `n0` and so on. */
  readonly numberColumns?: ReadonlySet<number>;
  /** The days to add to a sheet's number that stands for a date. */
  readonly dayOffset?: number;
  /**
   * A query for the rows that are not empty, as `c0`, `c1` and so on. It fails at a row with too
   * few or too many cells.
   */
  readonly rows: string;
}

/** Returns a query for a file with no rows. Such a file says nothing of its columns, so they must be declared. */
export function emptyFileQuery({ cast, name }: Dialect, { declared, label }: FileReading): string {
  if (declared.length === 0) {
    throw invalidData(
      `${label} is empty, so its columns are unknown.`,
      'Declare them with withSchema().',
    );
  }
  const items = declared.map((column) => `${cast('NULL', column.type)} AS ${name(column.name)}`);
  return `SELECT ${items.join(', ')} WHERE false`;
}

/** Resolves to a select list that gives each column its type, and the query to select it from. */
async function typedSelectList(
  engine: Querier,
  source: string,
  columns: readonly TextColumn[],
  { label, options }: FileReading,
): Promise<{ items: string[]; from: string }> {
  const { dialect } = engine;
  const typings = await typeColumns(engine, source, columns, options, label);
  // A conversion names its text many times, so a text that takes work is computed once, in a query of its own.
  const prepared: string[] = [];
  const items = columns.map((column, index) => {
    const { name, declared } = column;
    const { type, spelling } = typings[index] as Typing;
    const declaredFix = isNumeric(type) && !options.currency ? AMOUNTS_FIX : DEFAULT_FIX;
    const conversion = {
      dialect,
      owner: label,
      spelling,
      fix: declared ? declaredFix : INFERRED_TYPE_FIX,
    };
    const text = textToConvert(dialect, column, type, spelling, options);
    if (text !== column.sql) prepared.push(`${text} AS p${index}`);
    const input = text === column.sql ? text : `p${index}`;
    return `${convert(input, Types.string, { name, type }, conversion)} AS ${dialect.name(name)}`;
  });
  return {
    items,
    from: prepared.length > 0 ? `SELECT *, ${prepared.join(', ')} FROM (${source})` : source,
  };
}

/** Returns a condition that fails the query if a column with no name has a value. */
function mustBeEmpty(dialect: Dialect, cell: string, label: string): string {
  const { text, quoted } = dialect;
  const error = dialect.fail(
    [text(`${label} has the value `), quoted(cell), text(' in a column with no name.')],
    'Give the column a header.',
  );
  return `CASE WHEN ${trimmed(dialect, cell)} IS NULL THEN true ELSE ${error} END`;
}

/** Resolves to a query that gives the cells of a grid their names and types. */
export async function typedGrid(
  engine: Querier,
  { header, delimiter, numberColumns, dayOffset, rows }: Grid,
  reading: FileReading,
): Promise<string> {
  const { dialect } = engine;
  const { label, options, declared } = reading;
  const names = headerNames(header, options.header ?? true, declared, label);
  const columns = names.flatMap((column, index) =>
    column === undefined
      ? []
      : {
          sql: withoutNulls(dialect, `c${index}`, options.nullValues),
          name: column,
          ...(numberColumns?.has(index) && { number: `n${index}`, dayOffset }),
          declared: declared.find(({ name }) => name === column)?.type,
        },
  );
  // A spreadsheet leaves empty columns at the right. Nothing may be lost with them.
  const guards = names.flatMap((column, index) =>
    column === undefined ? ` AND ${mustBeEmpty(dialect, `c${index}`, label)}` : [],
  );
  const { items, from } = await typedSelectList(engine, rows, columns, {
    ...reading,
    options: { ...options, delimiter },
  });
  return `SELECT ${items.join(', ')} FROM (${from}) WHERE true${guards.join('')}`;
}

/** A key of the objects in a JSON file. */
export interface JsonKey {
  readonly key: string;
  readonly declared: Column | undefined;
  /** The SQL for its value where that is a JSON number, if the file's text may spell numbers in another way. */
  readonly number?: string | undefined;
}

/**
 * Resolves to a query that gives the keys of JSON objects their names and types. `source` has the
 * keys as `c0`, `c1` and so on, and has the declared ones as text.
 */
export async function typedObjects(
  engine: Querier,
  source: string,
  keys: readonly JsonKey[],
  reading: FileReading,
): Promise<string> {
  const texts = keys.flatMap(({ declared, number }, index) =>
    declared && !isNested(declared.type)
      ? { sql: `c${index}`, number, name: declared.name, declared: declared.type }
      : [],
  );
  const { items, from } = await typedSelectList(engine, source, texts, {
    ...reading,
    options: { ...reading.options, decimal: reading.options.decimal ?? '.' },
  });
  const selectList = keys.map(
    ({ key, declared }, index) =>
      items[texts.findIndex(({ sql }) => sql === `c${index}`)] ??
      `c${index} AS ${engine.dialect.name(declared?.name ?? key)}`,
  );
  return `SELECT ${selectList.join(', ')} FROM (${from})`;
}
