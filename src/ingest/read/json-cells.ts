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
import type { ContractColumn } from '../contract/entity.js';
import { jsonSteps } from '../contract/selectors.js';
import { comparison, noCells, placeAmong, selectCells, type CellReader } from './cells.js';

const MAX_KEYS = 5000;
/** Marks a long number that was put in quotes to keep its digits. U+FDD0 is a noncharacter, which no text has. */
const NUMBER_MARK = { text: '\ufdd0', json: '\\ufdd0' };

/** RFC 6901. */
const pointer = (steps: readonly string[]): string =>
  steps.map((step) => `/${step.replaceAll('~', '~0').replaceAll('/', '~1')}`).join('');

const takesNested = ({ property }: ContractColumn): boolean =>
  /^(object|array|map|json|union|schema)$/.test(property?.spec.kind ?? '');

/** A selector of several steps is no missing column, so a misspelt one would give nulls and no word. */
async function tellOfAbsent(
  connection: Connection,
  { label, warn }: FileReading,
  rows: string,
  nested: readonly (readonly [selector: string, sql: string])[],
): Promise<void> {
  if (nested.length === 0) return;
  const [{ counts } = {}] = await connection.rows(
    `SELECT [${nested.map(([, sql]) => `count(${sql})`).join(', ')}] AS counts FROM ${rows}`,
  );
  for (const [index, [selector]] of nested.entries()) {
    if ((counts as number[])[index] === 0) {
      warn(
        `${label} has nothing at "${selector}" in any row. Below the first step, spelling and case count.`,
      );
    }
  }
}

/** A key is matched as a heading is. The steps below it are matched exactly. */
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
  const copy = await quoteLongNumbers(file.path, temporary, isInexactFraction, NUMBER_MARK.json);
  const objects = `read_json_objects(${file.argumentsFor(copy ?? file.path)})`;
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
  const headings = keys.map(({ key }) => key as string).sort();
  const steps = columns.map(({ selector }) =>
    headings.includes(selector) ? [selector] : (jsonSteps(selector) ?? [selector]),
  );
  const places = steps.map(([key = '']) => placeAmong(headings, key, entity, label));
  const pointers = steps.map(([key = '', ...below], index) =>
    textLiteral(pointer([headings[places[index] ?? -1] ?? key, ...below])),
  );
  const others = headings.filter((_, place) => !places.includes(place));
  // Some rows may spell a key in another way.
  const found = steps.map(([key = '', ...below], index) => {
    const spellings = others.filter((other) => bareName(other) === bareName(key));
    const more = spellings.map(
      (other) => `, json_extract(json, ${textLiteral(pointer([other, ...below]))})`,
    );
    return more.length > 0
      ? `coalesce(found[${index + 1}]${more.join('')})`
      : `found[${index + 1}]`;
  });
  const extracted = `(SELECT json, json_extract(json, [${pointers.join(', ')}]) AS found FROM ${objects})`;
  await tellOfAbsent(
    connection,
    reading,
    extracted,
    columns.flatMap(({ index, selector }) =>
      steps[index]?.length === 1 ? [] : [[selector, String(found[index])] as const],
    ),
  );
  const jsonText = (index: number): string => {
    const json = `CAST(${String(found[index])} AS VARCHAR)`;
    return copy ? `regexp_replace(${json}, '"${NUMBER_MARK.text}([^"]*)"', '\\1', 'g')` : json;
  };
  const cells = selectCells(entity, (index) => {
    const column = columns[index] as ContractColumn;
    const json = String(found[index]);
    if (takesNested(column)) return `nullif(${jsonText(index)}, 'null')`;
    const value = copy
      ? `CASE WHEN contains(${json}, '${NUMBER_MARK.text}') THEN ${jsonText(index)} ELSE ${json} ->> '$' END`
      : `(${json} ->> '$')`;
    const nested = raiseDataError(
      [textLiteral(`${label} has an object or a list at "${column.selector}".`)],
      'Select a value inside it, or set cast_mode: coerce to keep it as JSON text.',
    );
    return source.coerces
      ? value
      : `CASE WHEN starts_with(${json}, '{') OR starts_with(${json}, '[') THEN ${nested} ELSE ${value} END`;
  });
  const numberColumns = columns.filter(({ type }) => isNumeric(type)).map(({ index }) => index);
  const numbers = numberColumns.map(
    (index) =>
      `, CASE WHEN NOT starts_with(${jsonText(index)}, '"') THEN ${jsonText(index)} END AS number${index}`,
  );
  return {
    ...comparison(
      headings,
      places,
      entity,
      columns.filter(({ index }) => steps[index]?.length === 1),
    ),
    rows: `SELECT ${cells}${numbers.join('')} FROM ${extracted}`,
    numberColumns: new Set(numberColumns),
    // Its numbers have a point, and so a comma in its text parts thousands unless the values show otherwise.
    delimiter: ',',
  };
};
