import { randomUUID } from 'node:crypto';
import { mkdir } from 'node:fs/promises';
import { dirname } from 'node:path';
import { isNamed, namesOf, quoteName, textLiteral } from '../../lake/index.js';
import {
  refuseOtherTypes,
  sinkColumns,
  type Sink,
  type SinkParts,
  type SinkResult,
  type SinkWrite,
} from './sink.js';

/** A table in a DuckDB file. The table `_tenon.last_ingest` beside it has the mark of the last write. */
export function duckDbSink({ entity, connection }: SinkParts): Sink {
  const { sink, primaryKey, declared } = entity;
  const { table: given = '', schema: ownSchema } = declared.sink.accepted.duckdb ?? {};
  const [, prefix, tableName = given] =
    ownSchema === undefined ? (/^([^.]+)\.(.+)$/.exec(given) ?? []) : [];
  const schemaName = ownSchema ?? prefix ?? 'main';
  const database = `sink_${randomUUID().replaceAll('-', '')}`;
  const table = `${database}.${quoteName(schemaName)}.${quoteName(tableName)}`;
  const marks = `${database}._tenon.last_ingest`;
  const [isCurrent = '', validFrom = '', validTo = ''] = sink.history.map(quoteName);

  let attached: Promise<void> | undefined;
  const exists = async (schema: string, own: string): Promise<boolean> => {
    await (attached ??= mkdir(dirname(sink.accepted), { recursive: true }).then(() =>
      connection.run(`ATTACH ${textLiteral(sink.accepted)} AS ${database} (TYPE duckdb)`),
    ));
    const found = await connection.rows(
      `SELECT 1 AS one FROM duckdb_tables() WHERE database_name = '${database}' AND lower(schema_name) = lower(${textLiteral(schema)}) AND lower(table_name) = lower(${textLiteral(own)})`,
    );
    return found.length > 0;
  };
  const counted = async (sql: string): Promise<number> =>
    Number((await connection.rows(sql))[0]?.Count);
  const same = (names: readonly string[]): string =>
    names
      .map((own) => `t.${quoteName(own)} IS NOT DISTINCT FROM i.${quoteName(own)}`)
      .join(' AND ');

  async function merge({ rows, mode }: SinkWrite, versioned: string): Promise<SinkResult> {
    const keys = primaryKey.map((column) => column.name);
    const rowsBefore = await counted(`SELECT count(*) AS "Count" FROM ${table}`);
    await connection.run(`CREATE TEMPORARY TABLE incoming AS ${rows}`);
    const isHistory = mode === 'merge_scd2';
    const matches = `${same(keys)}${isHistory ? ` AND t.${isCurrent}` : ''}`;
    const changes = namesOf(sinkColumns(entity))
      .filter((own) => !sink.ignored.includes(own))
      .map((own) => `${quoteName(own)} = i.${quoteName(own)}`);
    const updated = await counted(
      isHistory
        ? `UPDATE ${table} t SET ${isCurrent} = false, ${validTo} = CAST(now() AS TIMESTAMP) FROM incoming i WHERE ${matches} AND NOT (${same([...keys, ...sink.compared])})`
        : `UPDATE ${table} t SET ${changes.join(', ')} FROM incoming i WHERE ${matches}`,
    );
    const inserted = await counted(
      `INSERT INTO ${table} BY NAME SELECT i.*${versioned} FROM incoming i WHERE NOT EXISTS (SELECT 1 FROM ${table} t WHERE ${matches})`,
    );
    return { merge: { inserted, updated, rowsBefore } };
  }

  async function load(write: SinkWrite): Promise<SinkResult> {
    const { rows, mode, batch } = write;
    const versioned =
      mode === 'merge_scd2'
        ? `, true AS ${isCurrent}, CAST(now() AS TIMESTAMP) AS ${validFrom}, CAST(NULL AS TIMESTAMP) AS ${validTo}`
        : '';
    await connection.run(
      `CREATE SCHEMA IF NOT EXISTS ${database}.${quoteName(schemaName)}; CREATE SCHEMA IF NOT EXISTS ${database}._tenon;
      CREATE OR REPLACE TABLE ${marks} AS SELECT 1 AS version, ${textLiteral(batch.mark)} AS mark;
      CREATE ${mode === 'overwrite' ? 'OR REPLACE TABLE' : 'TABLE IF NOT EXISTS'} ${table} AS SELECT *${versioned} FROM (${rows}) LIMIT 0`,
    );
    await refuseOtherTypes(connection, `FROM ${table}`, rows, sink.accepted);
    if (mode.startsWith('merge')) return merge(write, versioned);
    await connection.run(`INSERT INTO ${table} BY NAME ${rows}`);
    return {};
  }

  return {
    async stored() {
      if (!(await exists(schemaName, tableName))) return undefined;
      const isHistory = (await connection.describe(`FROM ${table}`)).some(isNamed(sink.history[0]));
      return `SELECT * FROM ${table}${isHistory ? ` WHERE ${isCurrent}` : ''}`;
    },

    async write(write) {
      await exists(schemaName, tableName);
      await connection.run('BEGIN');
      const result = await load(write);
      await write.batch.announce();
      await connection.run('COMMIT');
      return result;
    },

    hasMark: async (mark) =>
      (await exists('_tenon', 'last_ingest')) &&
      (await connection.rows(`SELECT mark FROM ${marks} WHERE mark = ${textLiteral(mark)}`))
        .length > 0,

    // Also after a failure or a signal, so that the file is not left locked.
    close: () => (attached ? connection.tidy('ROLLBACK', `DETACH ${database}`) : Promise.resolve()),
  };
}
