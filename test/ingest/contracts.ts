import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { fromTable, loadContract, type ContractOptions, type IngestOptions } from 'tenonjs/etl';
import { stringify } from 'yaml';
import { temporaryFolder } from '../support/apps.js';
import { openLake } from '../lake/lakes.js';

type Files = Record<string, string | Buffer>;

/** `id:int64!` is a required column, and `#` makes one unique. */
export const columns = (list: string) =>
  list.split(' ').map((column) => {
    const [, name, type = 'string', marks] = /^([^:!#]+)(?::([^!#]+))?(.*)$/.exec(column)!;
    return {
      name,
      type,
      ...(marks.includes('!') && { nullable: false }),
      ...(marks.includes('#') && { unique: true }),
    };
  });

function merged(base: any, over: any): any {
  if (base?.constructor !== Object || over?.constructor !== Object) return over;
  return {
    ...base,
    ...Object.fromEntries(
      Object.entries(over).map(([key, value]) => [key, merged(base[key], value)]),
    ),
  };
}

export const entityWith = (overrides: object) =>
  merged(
    {
      name: 'things',
      source: { format: 'csv', path: 'in' },
      sink: {
        accepted: { format: 'parquet', path: 'ok' },
        rejected: { format: 'csv', path: 'bad' },
      },
      policy: { severity: 'reject' },
      schema: { columns: columns('id:int64!# name') },
    },
    overrides,
  );

export async function query(sql: string) {
  const instance = await DuckDBInstance.create();
  const connection = await instance.connect();
  try {
    await connection.run("SET TimeZone = 'UTC'");
    return (await connection.runAndReadAll(sql)).getRows().map((row) => row.map(String).join('|'));
  } finally {
    connection.closeSync();
    instance.closeSync();
  }
}

/** A folder with a contract of one entity, and files in `in`. */
export function inbox(entity: object = {}, files: Files = {}, root: object = {}) {
  const folder = temporaryFolder();
  const at = (name: string) => join(folder, name);
  const save = (name: string, content: string | Buffer) => {
    mkdirSync(dirname(at(name)), { recursive: true });
    writeFileSync(at(name), content);
  };
  let declared: any;
  const declare = (overrides: object) => {
    declared = entityWith(merged(entity, overrides));
    save('contract.yml', stringify({ version: '0.3', entities: [declared], ...root }));
  };
  const drop = (more: Files) =>
    Object.entries(more).forEach(([name, content]) => save(`in/${name}`, content));
  const list = (name: string) =>
    existsSync(at(name)) ? readdirSync(at(name), { recursive: true, encoding: 'utf8' }).sort() : [];
  const load = (options?: ContractOptions) => loadContract(at('contract.yml'), options);
  declare({});
  drop(files);
  return {
    at,
    save,
    drop,
    declare,
    list,
    load,
    read: (name: string) => readFileSync(at(name), 'utf8'),
    async run(options: IngestOptions & ContractOptions = {}) {
      const outcome = await (await load(options)).run(options);
      const [report] = outcome.entities;
      const {
        rows_total: rows,
        accepted_total: accepted,
        rejected_total: rejected,
      } = report.results;
      return { ...outcome, report, files: report.files, counts: [rows, accepted, rejected] };
    },
    /** A line for each row: in the order of Parquet files, and sorted for a table. */
    async accepted(items = '*') {
      const { format } = declared.sink.accepted;
      if (format === 'parquet') {
        return list('ok').some((name) => name.startsWith('part-'))
          ? query(`SELECT ${items} FROM '${at('ok')}/*.parquet'`)
          : [];
      }
      if (format === 'duckdb') {
        return query(`ATTACH '${at('ok')}' AS d; SELECT ${items} FROM d.things ORDER BY ALL`);
      }
      const { read } = await openLake();
      const table = fromTable(at('ok'));
      return (await read(items === '*' ? table : table.select(...items.split(', ')))).map((row) =>
        Object.values(row).map(String).join('|'),
      );
    },
    /** Each rejected row's cells and place, and its reasons as `rule column`. */
    async rejected() {
      if (!list('bad').some((name) => name.startsWith('part-'))) return [];
      return query(
        `SELECT * REPLACE (array_to_string(list_transform(json_extract(__floe_errors, '$[*]'), lambda each: trim((each ->> 'rule') || ' ' || (each ->> 'column'))), ', ') AS __floe_errors)
        FROM read_csv('${at('bad')}/part-*.csv', all_varchar = true, header = true, delim = ',', quote = '"', escape = '"')`,
      );
    },
  };
}

export const SINKS = {
  parquet: {},
  delta: { format: 'delta' },
  iceberg: { format: 'iceberg' },
  duckdb: { format: 'duckdb', duckdb: { table: 'things' } },
};
