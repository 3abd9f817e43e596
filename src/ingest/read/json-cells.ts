import { stat } from 'node:fs/promises';
import {
  bareName,
  Connection,
  invalidData,
  isInexactFraction,
  isNumeric,
  openJson,
  quoteLongNumbers,
  raiseDataError,
  textLiteral,
  type FileReading,
} from '../../lake/index.js';
import { holdsJson, type ContractColumn } from '../contract/entity.js';
import { jsonSteps } from '../contract/selectors.js';
import { compareColumns, findHeading, noCells, selectCells, type CellReader } from './cells.js';

const MAX_KEYS = 5000;
/** Marks a long number that was put in quotes to keep its digits. U+FDD0 is a noncharacter, which no text has. */
const NUMBER_MARK = { text: '\ufdd0', json: '\\ufdd0' };

/** Returns the JSON pointer (RFC 6901) for a path, as an SQL literal. */
function pointer(steps: readonly string[]): string {
  const escaped = steps.map((step) => `/${step.replaceAll('~', '~0').replaceAll('/', '~1')}`);
  return textLiteral(escaped.join(''));
}

/** Where the rows have one column. */
interface JsonColumn {
  readonly column: ContractColumn;
  /** The top-level key, as the contract spells it. */
  readonly key: string;
  /** The steps below that key. */
  readonly below: readonly string[];
  /** The position of the key among the file's keys, or -1. */
  readonly place: number;
}

/** Returns the sorted top-level keys of all rows. */
async function topKeys(connection: Connection, objects: string, label: string): Promise<string[]> {
  const notObject = raiseDataError(
    [textLiteral(`${label} has a row that is not an object.`)],
    'Remove it.',
  );
  const keys = await connection.rows(
    `SELECT DISTINCT unnest(CASE WHEN starts_with(json, '{') THEN json_keys(json) ELSE ${notObject} END) AS key FROM ${objects} LIMIT ${MAX_KEYS + 1}`,
  );
  if (keys.length > MAX_KEYS) {
    throw invalidData(`${label} has more than ${MAX_KEYS} keys.`, 'Write one object for each row.');
  }
  return keys.map(({ key }) => key as string).sort();
}

/** Returns the SQL for a column's JSON value. Some rows may spell its key as one of `unusedKeys`. */
function jsonValue({ column, key, below }: JsonColumn, unusedKeys: readonly string[]): string {
  const value = `found[${column.index + 1}]`;
  const alternatives = unusedKeys
    .filter((unused) => bareName(unused) === bareName(key))
    .map((spelling) => `json_extract(json, ${pointer([spelling, ...below])})`);
  return alternatives.length > 0 ? `coalesce(${value}, ${alternatives.join(', ')})` : value;
}

/** Returns the SQL for the JSON text of a value, in which long numbers have lost their marks. */
function jsonText(json: string, hasMarks: boolean): string {
  const text = `CAST(${json} AS VARCHAR)`;
  return hasMarks ? `regexp_replace(${text}, '"${NUMBER_MARK.text}([^"]*)"', '\\1', 'g')` : text;
}

/** Returns the SQL for the text of a value, in which a string has lost its quotes. */
function plainText(json: string, hasMarks: boolean): string {
  if (!hasMarks) return `(${json} ->> '$')`;
  return `CASE WHEN contains(${json}, '${NUMBER_MARK.text}') THEN ${jsonText(json, true)} ELSE ${json} ->> '$' END`;
}

/** Returns SQL that gives `text`, but fails if the value is an object or a list. */
function scalarOnly(json: string, text: string, selector: string, label: string): string {
  const failure = raiseDataError(
    [textLiteral(`${label} has an object or a list at "${selector}".`)],
    'Select a value inside it, or set cast_mode: coerce to keep it as JSON text.',
  );
  return `CASE WHEN starts_with(${json}, '{') OR starts_with(${json}, '[') THEN ${failure} ELSE ${text} END`;
}

/**
 * Warns of each nested selector that finds nothing. Such a selector never counts as a missing
 * column, so a misspelt one would otherwise give nulls silently.
 */
async function warnOfEmptySelectors(
  connection: Connection,
  { label, warn }: FileReading,
  rows: string,
  nested: readonly { readonly selector: string; readonly json: string }[],
): Promise<void> {
  if (nested.length === 0) return;
  const items = nested.map(({ json }) => `count(${json})`).join(', ');
  const [{ counts } = {}] = await connection.rows(`SELECT [${items}] AS counts FROM ${rows}`);
  for (const [index, { selector }] of nested.entries()) {
    if ((counts as number[])[index] === 0) {
      warn(
        `${label} has nothing at "${selector}" in any row. Below the first step, spelling and case count.`,
      );
    }
  }
}

/** Opens a JSON file. A top-level key is matched like a heading, and the steps below it exactly. */
export const jsonCells: CellReader = async (connection, reading, entity) => {
  const { label } = reading;
  const { columns, source } = entity;
  const file = await openJson(connection, reading);
  // A transfer that has only begun must not pass for a day with no rows.
  if (file === undefined && (await stat(reading.path)).size === 0) {
    throw invalidData(`${label} is empty.`, 'Even with no rows, it needs [].');
  }
  if (file === undefined) return noCells(entity);
  const temporary = (): Promise<string> => connection.temporaryFile();
  const markedCopy = await quoteLongNumbers(
    file.path,
    temporary,
    isInexactFraction,
    NUMBER_MARK.json,
  );
  const hasMarks = markedCopy !== undefined;
  const objects = `read_json_objects(${file.argumentsFor(markedCopy ?? file.path)})`;

  const headings = await topKeys(connection, objects, label);
  const located = columns.map((column): JsonColumn => {
    const { selector } = column;
    const steps = headings.includes(selector) ? undefined : jsonSteps(selector);
    const [key = selector, ...below] = steps ?? [];
    return { column, key, below, place: findHeading(headings, key, entity, label) };
  });
  const places = located.map(({ place }) => place);
  const pointers = located.map(({ key, below, place }) =>
    pointer([headings[place] ?? key, ...below]),
  );
  const extracted = `(SELECT json, json_extract(json, [${pointers.join(', ')}]) AS found FROM ${objects})`;
  const unusedKeys = headings.filter((_, place) => !places.includes(place));
  const valueAt = (index: number): string => jsonValue(located[index] as JsonColumn, unusedKeys);

  const topLevel = located.filter(({ below }) => below.length === 0).map(({ column }) => column);
  const nested = columns
    .filter((column) => !topLevel.includes(column))
    .map(({ index, selector }) => ({ selector, json: valueAt(index) }));
  await warnOfEmptySelectors(connection, reading, extracted, nested);

  const cells = selectCells(entity, (index) => {
    const column = columns[index] as ContractColumn;
    const json = valueAt(index);
    if (holdsJson(column)) return `nullif(${jsonText(json, hasMarks)}, 'null')`;
    const text = plainText(json, hasMarks);
    return source.coerces ? text : scalarOnly(json, text, column.selector, label);
  });
  const numberColumns = columns.filter(({ type }) => isNumeric(type)).map(({ index }) => index);
  const numbers = numberColumns.map((index) => {
    const text = jsonText(valueAt(index), hasMarks);
    return `, CASE WHEN NOT starts_with(${text}, '"') THEN ${text} END AS number${index}`;
  });
  return {
    ...compareColumns(headings, places, entity, topLevel),
    rows: `SELECT ${cells}${numbers.join('')} FROM ${extracted}`,
    numberColumns: new Set(numberColumns),
    // JSON's numbers have a decimal point, so a comma in a string is taken to separate thousands
    // unless the values show otherwise.
    delimiter: ',',
  };
};
