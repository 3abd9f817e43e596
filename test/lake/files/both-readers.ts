import { snakeCase } from 'change-case';
import { col, fromFile, Types, type FileReadOptions } from 'tenonjs/etl';
import { columns, inbox } from '../../ingest/contracts.js';
import { openLake } from '../lakes.js';

function lakeType(name: string) {
  const [, precision, scale] = /^decimal\((\d+),(\d+)\)$/.exec(name) ?? [];
  if (precision) return Types.decimal(Number(precision), Number(scale));
  return name === 'datetime' ? Types.datetime({ timeZone: null }) : (Types as any)[name];
}

/** Runs a contract on one file. `schema` is written as for `columns`, and columnName row comes back with bars between its values. */
export async function ingested(
  name: string,
  content: string | Buffer,
  schema: string,
  options: FileReadOptions = {},
) {
  const contractOptions = Object.entries(options).map(([key, value]) => [snakeCase(key), value]);
  const format = name.replace(/.*\./, '').replace('ndjson', 'json');
  const box = inbox(
    {
      source: { format, options: Object.fromEntries(contractOptions) },
      schema: { columns: columns(schema) },
    },
    { [name]: content },
  );
  const [file] = (await box.run()).files;
  return {
    rows: await box.accepted('CAST(COLUMNS(*) AS VARCHAR)'),
    rejected: await box.rejected(),
    notices: (file.notices ?? []).join('\n'),
    error: file.mismatch.error?.message,
  };
}

/** Reads the same with `fromFile`. Without a schema, the types are inferred. */
export async function inLake(
  name: string,
  content: string | Buffer,
  schema?: string,
  options: FileReadOptions = {},
) {
  const { save, lake } = await openLake();
  const file = fromFile(save(name, content), options);
  const declared =
    schema && columns(schema).map((column) => ({ ...column, type: lakeType(column.type) }));
  const source = declared ? file.withSchema(declared) : file;
  const names = (declared || (await lake.columns(source))).map((column) => column.name);
  const texts = source.withColumns(
    Object.fromEntries(names.map((columnName) => [columnName, col(columnName).cast(Types.string)])),
  );
  const rows = await lake.rows<any>(texts);
  return rows.map((row) => names.map((columnName) => String(row[columnName])).join('|'));
}

/** Expects these rows from a contract and from `fromFile` alike. */
export async function expectRows(
  name: string,
  content: string | Buffer,
  schema: string,
  expected: readonly string[],
  options: FileReadOptions = {},
) {
  const { rows, rejected, error } = await ingested(name, content, schema, options);
  expect(error).toBeUndefined();
  expect(rejected).toEqual([]);
  expect(rows).toEqual(expected);
  expect(await inLake(name, content, schema, options)).toEqual(expected);
}
