// A model's limits, rules, defaults and transforms are JavaScript, so its rows pass through the
// same reader as a request's body.
import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import type { Class, FieldError } from '../../core/index.js';
import {
  cast,
  exactPath,
  MAX_LINE_BYTES,
  nonEmptyLines,
  textLiteral,
  type Connection,
} from '../../lake/index.js';
import { inputKey, ValidationRun, type Models } from '../../model/index.js';
import { holdsJson, type ContractColumn, type Entity } from '../contract/entity.js';
import { columnFields, type Reason } from './reasons.js';

/** A row as it travels from the engine to the model and back, as a line of JSON. */
interface JsonRow {
  readonly cells: readonly (string | null)[];
  texts: readonly (string | null)[];
  reasons: string | null;
  readonly remarks: string | null;
}

const CHUNK_CHARACTERS = 256 * 1024;

function parseOrKeep(json: string): unknown {
  try {
    return JSON.parse(json);
  } catch {
    return json;
  }
}

/** Converts a value's text to what a request's body would have. */
function toInput(value: string, column: ContractColumn): unknown {
  const { kind } = column.property?.spec ?? {};
  if (holdsJson(column)) return parseOrKeep(value);
  if (kind === 'boolean') return value === 'true';
  if (kind === 'datetime') return value.replace(' ', 'T').replace(/\+00$/, 'Z');
  const isNumber =
    kind === 'integer' || kind === 'number' || (kind === 'enum' && column.type.kind === 'int64');
  return isNumber ? Number(value) : value;
}

function toText(value: unknown, column: ContractColumn): string | null {
  if (value === null || value === undefined) return null;
  if (value instanceof Date) return value.toISOString();
  return holdsJson(column) ? JSON.stringify(value) : (value as string | number).toString();
}

/** For each column, the key under which the model takes its value. A read-only field has none. */
type InputKeys = readonly (string | undefined)[];

/** Adds the model's errors to a row's reasons, except for columns that have already failed. */
function addReasons(
  row: JsonRow,
  errors: readonly FieldError[],
  columns: readonly ContractColumn[],
  keys: InputKeys,
): void {
  const earlier = row.reasons?.split('\n') ?? [];
  const failedColumns = earlier.map((line) => (JSON.parse(line) as Reason).column);
  const added = errors.flatMap(({ field, code, message }) => {
    const column = columns[keys.indexOf(field.split('.')[0])];
    const reason = {
      rule: 'constraint',
      ...(column ? columnFields(column) : { column: field }),
      code,
      message,
    };
    return failedColumns.includes(reason.column) ? [] : JSON.stringify(reason);
  });
  row.reasons = [...earlier, ...added].join('\n') || null;
}

/** Replaces a row's values with those of the instance, which has the defaults and transforms. */
function takeModelValues(
  row: JsonRow,
  input: Readonly<Record<string, unknown>>,
  instance: Readonly<Record<string, unknown>>,
  columns: readonly ContractColumn[],
  keys: InputKeys,
): void {
  row.texts = columns.map((column, index) => {
    const original = row.texts[index] ?? null;
    const value = instance[column.declaredName];
    const key = keys[index];
    // The model never saw the value of a read-only field.
    if (key === undefined) return original ?? toText(value, column);
    // A Date has no microseconds, so a time that the model left alone keeps its text.
    const isSameTime =
      value instanceof Date && value.getTime() === Date.parse(input[key] as string);
    return isSameTime ? original : toText(value, column);
  });
}

/** Returns a function that checks a row in place. It gives a promise only if a rule is async. */
function rowChecker(
  model: Class,
  { columns }: Entity,
  models: Models,
): (row: JsonRow) => Promise<void> | undefined {
  const read = models.readers.input(
    { kind: 'object', target: () => model, options: {} },
    { view: 'create', text: false },
  );
  const keys = columns.map(({ property }) => property && inputKey(property, 'create'));
  const takesNull = columns.map(
    ({ property }) =>
      property?.spec.options.nullable && !property.makeDefault && !property.spec.options.generate,
  );
  return (row) => {
    const input: Record<string, unknown> = {};
    for (const [index, column] of columns.entries()) {
      const key = keys[index];
      const value = row.texts[index] ?? null;
      if (key !== undefined && (value !== null || takesNull[index])) {
        input[key] = value === null ? null : toInput(value, column);
      }
    }
    const run = new ValidationRun();
    const instance = read(input, run) as Record<string, unknown> | undefined;
    const settle = (errors: readonly FieldError[]): undefined => {
      addReasons(row, errors, columns, keys);
      if (instance && errors.length === 0) takeModelValues(row, input, instance, columns, keys);
    };
    const errors = run.errors();
    return errors instanceof Promise ? errors.then(settle) : settle(errors);
  };
}

/** Returns a query for the checked rows, with the model's values and with its reasons added. */
export async function withModelChecks(
  connection: Connection,
  checked: string,
  entity: Entity & { readonly model: Class },
  models: Models,
): Promise<string> {
  const { columns } = entity;
  const inputFile = await connection.temporaryFile();
  const outputFile = await connection.temporaryFile();
  const cells = columns.map(({ index }) => `r${index}`).join(', ');
  const texts = columns.map(({ index }) => `CAST(v${index} AS VARCHAR)`).join(', ');
  await connection.run(
    `COPY (SELECT [${cells}] AS cells, [${texts}] AS texts, reasons, remarks FROM (${checked})) TO ${textLiteral(inputFile)} (FORMAT json)`,
  );
  const check = rowChecker(entity.model, entity, models);
  async function* lines(): AsyncIterable<string> {
    let chunk = '';
    for await (const line of nonEmptyLines(inputFile)) {
      const row = JSON.parse(line) as JsonRow;
      const checking = check(row);
      if (checking) await checking;
      chunk += `${JSON.stringify(row)}\n`;
      if (chunk.length < CHUNK_CHARACTERS) continue;
      yield chunk;
      chunk = '';
    }
    yield chunk;
  }
  await pipeline(lines, createWriteStream(outputFile), { signal: connection.signal });
  const items = columns.map(
    ({ index, type }) =>
      `cells[${index + 1}] AS r${index}, ${cast(`texts[${index + 1}]`, type)} AS v${index}`,
  );
  return `SELECT ${items.join(', ')}, reasons, remarks FROM read_json(${exactPath(outputFile)}, format = 'newline_delimited', hive_partitioning = false, maximum_object_size = ${4 * MAX_LINE_BYTES},
    columns = {'cells': 'VARCHAR[]', 'texts': 'VARCHAR[]', 'reasons': 'VARCHAR', 'remarks': 'VARCHAR'})`;
}
