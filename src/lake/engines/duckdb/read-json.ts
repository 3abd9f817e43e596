import {
  isNamed,
  isNumeric,
  mapLeaves,
  Types,
  typeText,
  type Column,
  type ColumnType,
} from '../../engine/column-type.js';
import type { FileReading } from '../../engine/session.js';
import { asTexts } from '../../engine/sql/convert.js';
import { emptyFileQuery, typedObjects } from '../../engine/sql/text-columns.js';
import { invalidData } from '../../errors.js';
import { declaredFor, keyCaseConflict } from '../../files/header.js';
import {
  exceedsInt64,
  isInexactFraction,
  isUnsafeInteger,
  quoteLongNumbers,
} from '../../files/long-numbers.js';
import { prepareText, readEnd, readStart } from '../../files/text-file.js';
import type { Connection } from './connection.js';
import { duckDbDialect } from './dialect.js';
import { exactPath, MAX_LINE_BYTES, quoteName, textLiteral, typeName } from './syntax.js';

/**
 * Throws if two keys differ only in case. The engine renames the second, as to `name_1`, and then
 * finds no such key.
 */
async function refuseTwinKeys(
  connection: Connection,
  objects: string,
  found: readonly Column[],
  label: string,
): Promise<void> {
  const mayBeRenamed = ({ name }: Column): boolean =>
    /_\d+$/.test(name) && found.some(isNamed(name.replace(/_\d+$/, '')));
  if (!found.some(mayBeRenamed)) return;
  const [twins] = await connection.rows(
    `SELECT min(key) AS one, max(key) AS other FROM (SELECT DISTINCT unnest(json_keys(json)) AS key FROM ${objects}) GROUP BY lower(key) HAVING count(*) > 1`,
  );
  if (twins) throw keyCaseConflict(label, twins.one, twins.other);
}

/** A JSON file as the engine can read it. */
export interface JsonFile {
  readonly path: string;
  /**
   * Returns the arguments that the engine's JSON readers take for the file, or for a copy of it.
   */
  argumentsFor(path: string): string;
}

/** Prepares a JSON file for the engine, or resolves to undefined if it has no rows. */
export async function openJson(
  connection: Connection,
  reading: FileReading,
): Promise<JsonFile | undefined> {
  const { label, format } = reading;
  const path = await prepareText(reading, () => connection.temporaryFile());
  const start = await readStart(path);
  if (/^\s*(\[\s*\])?\s*$/.test(start)) return undefined;
  // The engine would read an array that is cut short after a comma as if it were whole.
  if (/^\s*\[/.test(start) && !(await readEnd(path)).trimEnd().endsWith(']')) {
    throw invalidData(`${label} cannot be read: its array has no end.`, 'Copy it again.');
  }
  return {
    path,
    argumentsFor(readPath) {
      connection.label(readPath, label);
      const layout = format === 'ndjson' ? 'newline_delimited' : 'auto';
      return `${exactPath(readPath)}, format = '${layout}', compression = 'uncompressed', hive_partitioning = false, maximum_object_size = ${MAX_LINE_BYTES}`;
    },
  };
}

/** Returns `type` with text in place of each number of this kind that `quoted` has as text. */
function withQuotedAsText(type: ColumnType, quoted: ColumnType, kind: string): ColumnType {
  if (type.kind === 'list' && quoted.kind === 'list') {
    return Types.list(withQuotedAsText(type.item, quoted.item, kind));
  }
  if (type.kind === 'struct' && quoted.kind === 'struct') {
    return Types.struct(columnsWithQuotedAsText(type.fields, quoted.fields, kind));
  }
  return type.kind === kind && quoted.kind === 'string' ? quoted : type;
}

const columnsWithQuotedAsText = (
  columns: readonly Column[],
  quoted: readonly Column[],
  kind: string,
): Column[] =>
  columns.map((column, index) => ({
    ...column,
    type: withQuotedAsText(column.type, quoted[index]?.type ?? column.type, kind),
  }));

/** Tests, for each inferred type, whether it would change or reject a whole number. */
const TOO_LONG = { float64: isUnsafeInteger, int64: exceedsInt64 };

/**
 * Infers the keys and their types. A key is text if it has a whole number that its numeric type
 * cannot hold.
 */
async function inferKeys(
  connection: Connection,
  file: JsonFile,
  { options }: FileReading,
): Promise<Column[]> {
  // The whole file is sampled by default, since a key that first comes after the sample would be
  // lost.
  const infer = (path: string): Promise<Column[]> =>
    connection.describe(
      `FROM read_json(${file.argumentsFor(path)}, records = true, sample_size = ${options.inferRows ?? -1}, map_inference_threshold = -1, field_appearance_threshold = 0)`,
    );
  let keys = await infer(file.path);
  for (const [kind, isTooLong] of Object.entries(TOO_LONG)) {
    if (!keys.some(({ type }) => typeText(type).includes(kind))) continue;
    const copy = await quoteLongNumbers(file.path, () => connection.temporaryFile(), isTooLong);
    if (copy) keys = columnsWithQuotedAsText(keys, await infer(copy), kind);
  }
  return keys;
}

/** What looks like a date stays text unless it is declared. The engine would guess the order of its parts. */
const withoutDates = (type: ColumnType): ColumnType =>
  mapLeaves(type, (leaf) => (/^(date|time)/.test(leaf.kind) ? Types.string : leaf));

export async function readJson(connection: Connection, reading: FileReading): Promise<string> {
  const { label, options } = reading;
  const file = await openJson(connection, reading);
  if (file === undefined) return emptyFileQuery(duckDbDialect, reading);
  const found = await inferKeys(connection, file, reading);
  await refuseTwinKeys(
    connection,
    `read_json_objects(${file.argumentsFor(file.path)})`,
    found,
    label,
  );
  const keys = found.map(({ name: key, type }, index) => {
    const declared = declaredFor(key, reading.declared);
    // A JSON number has a decimal point, whatever the text beside it has.
    if (options.decimal === ',' && declared && isNumeric(declared.type)) {
      const value = `${quoteName(key)} ->> '$'`;
      const items = `${value} AS c${index}, CASE WHEN json_type(${quoteName(key)}) = 'DOUBLE' THEN ${value} END AS n${index}`;
      return { key, declared, number: `n${index}`, readAs: 'JSON', items };
    }
    const readAs = typeName(declared ? asTexts(declared.type) : withoutDates(type));
    return { key, declared, readAs, items: `${quoteName(key)} AS c${index}` };
  });
  const copy = await quoteLongNumbers(
    file.path,
    () => connection.temporaryFile(),
    isInexactFraction,
  );
  const types = keys
    .map(({ key, readAs }) => `${textLiteral(key)}: ${textLiteral(readAs)}`)
    .join(', ');
  const source = `SELECT ${keys.map(({ items }) => items).join(', ')}
    FROM read_json(${file.argumentsFor(copy ?? file.path)}, records = true, columns = {${types}})`;
  return typedObjects(connection, source, keys, reading);
}
