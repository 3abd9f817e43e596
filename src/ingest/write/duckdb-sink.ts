import { randomUUID } from 'node:crypto';
import { mkdir } from 'node:fs/promises';
import { dirname } from 'node:path';
import { isNamed, namesOf, quoteName, textLiteral } from '../../lake/index.js';
import type { Entity } from '../contract/entity.js';
import {
  refuseOtherTypes,
  sinkColumns,
  type Sink,
  type SinkParts,
  type SinkResult,
  type SinkWrite,
} from './sink.js';

/** The table may be written as `schema.table`, unless the schema is named separately. */
function tableNameOf({ declared }: Entity): { schema: string; name: string } {
  const { table = '', schema } = declared.sink.accepted.duckdb ?? {};
  if (schema !== undefined) return { schema, name: table };
  const [, prefix = 'main', name = table] = /^([^.]+)\.(.+)$/.exec(table) ?? [];
  return { schema: prefix, name };
}

/** Returns the condition that the table's row `t` and the incoming row `i` agree in the columns. */
const sameValues = (names: readonly string[]): string =>
  names
    .map((name) => `t.${quoteName(name)} IS NOT DISTINCT FROM i.${quoteName(name)}`)
    .join(' AND ');

/** Returns the select items that `merge_scd2` adds to a new row, each after a comma. */
function historyItems({ sink }: Entity, mode: SinkWrite['mode']): string {
  if (mode !== 'merge_scd2') return '';
  const [isCurrent, validFrom, validTo] = sink.history;
  return `, true AS ${quoteName(isCurrent)}, CAST(now() AS TIMESTAMP) AS ${quoteName(validFrom)}, CAST(NULL AS TIMESTAMP) AS ${quoteName(validTo)}`;
}

async function merge(
  { entity, connection }: SinkParts,
  table: string,
  { rows, mode }: SinkWrite,
): Promise<SinkResult> {
  const { sink, primaryKey } = entity;
  const countOf = async (sql: string): Promise<number> =>
    Number((await connection.rows(sql))[0]?.Count);
  const keys = primaryKey.map(({ name }) => name);
  const rowsBefore = await countOf(`SELECT count(*) AS "Count" FROM ${table}`);
  await connection.run(`CREATE TEMPORARY TABLE incoming AS ${rows}`);

  let matches = sameValues(keys);
  let update: string;
  if (mode === 'merge_scd2') {
    const [isCurrent, , validTo] = sink.history;
    matches += ` AND t.${quoteName(isCurrent)}`;
    update = `UPDATE ${table} t SET ${quoteName(isCurrent)} = false, ${quoteName(validTo)} = CAST(now() AS TIMESTAMP)
      FROM incoming i WHERE ${matches} AND NOT (${sameValues([...keys, ...sink.compared])})`;
  } else {
    const assignments = namesOf(sinkColumns(entity))
      .filter((name) => !sink.ignored.includes(name))
      .map((name) => `${quoteName(name)} = i.${quoteName(name)}`);
    update = `UPDATE ${table} t SET ${assignments.join(', ')} FROM incoming i WHERE ${matches}`;
  }
  const updated = await countOf(update);
  const inserted = await countOf(
    `INSERT INTO ${table} BY NAME SELECT i.*${historyItems(entity, mode)} FROM incoming i WHERE NOT EXISTS (SELECT 1 FROM ${table} t WHERE ${matches})`,
  );
  return { merge: { inserted, updated, rowsBefore } };
}

/** Writes a table in a DuckDB file, and the mark of the last write to `_tenon.last_ingest` there. */
export function duckDbSink(parts: SinkParts): Sink {
  const { entity, connection } = parts;
  const { sink } = entity;
  const { schema: schemaName, name: tableName } = tableNameOf(entity);
  const database = `sink_${randomUUID().replaceAll('-', '')}`;
  const table = `${database}.${quoteName(schemaName)}.${quoteName(tableName)}`;
  const marks = `${database}._tenon.last_ingest`;

  let attaching: Promise<void> | undefined;
  function attach(): Promise<void> {
    attaching ??= mkdir(dirname(sink.accepted), { recursive: true }).then(() =>
      connection.run(`ATTACH ${textLiteral(sink.accepted)} AS ${database} (TYPE duckdb)`),
    );
    return attaching;
  }

  async function exists(schema: string, name: string): Promise<boolean> {
    await attach();
    const found = await connection.rows(
      `SELECT 1 AS one FROM duckdb_tables() WHERE database_name = '${database}' AND lower(schema_name) = lower(${textLiteral(schema)}) AND lower(table_name) = lower(${textLiteral(name)})`,
    );
    return found.length > 0;
  }

  async function load(write: SinkWrite): Promise<SinkResult> {
    const { rows, mode, batch } = write;
    const create = mode === 'overwrite' ? 'CREATE OR REPLACE TABLE' : 'CREATE TABLE IF NOT EXISTS';
    await connection.run(
      `CREATE SCHEMA IF NOT EXISTS ${database}.${quoteName(schemaName)}; CREATE SCHEMA IF NOT EXISTS ${database}._tenon;
      CREATE OR REPLACE TABLE ${marks} AS SELECT 1 AS version, ${textLiteral(batch.mark)} AS mark;
      ${create} ${table} AS SELECT *${historyItems(entity, mode)} FROM (${rows}) LIMIT 0`,
    );
    await refuseOtherTypes(connection, `FROM ${table}`, rows, sink.accepted);
    if (mode.startsWith('merge')) return merge(parts, table, write);
    await connection.run(`INSERT INTO ${table} BY NAME ${rows}`);
    return {};
  }

  return {
    async stored() {
      if (!(await exists(schemaName, tableName))) return undefined;
      const [isCurrent] = sink.history;
      const isHistory = (await connection.describe(`FROM ${table}`)).some(isNamed(isCurrent));
      const allRows = `SELECT * FROM ${table}`;
      return isHistory ? `${allRows} WHERE ${quoteName(isCurrent)}` : allRows;
    },

    async write(write) {
      await attach();
      await connection.run('BEGIN');
      const result = await load(write);
      await write.batch.announce();
      await connection.run('COMMIT');
      return result;
    },

    async hasMark(mark) {
      if (!(await exists('_tenon', 'last_ingest'))) return false;
      const query = `SELECT mark FROM ${marks} WHERE mark = ${textLiteral(mark)}`;
      return (await connection.rows(query)).length > 0;
    },

    // This also runs after a failure or an abort, so that the file is not left locked.
    async close() {
      if (attaching) await connection.runCleanUp('ROLLBACK', `DETACH ${database}`);
    },
  };
}
