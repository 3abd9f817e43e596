import type { SchemaDialect } from '../dialect.js';
import { SQL_MODE } from './pool.js';

export const quote = (name: string): string => `\`${name}\``;

const A_YEAR = 365 * 24 * 3600;

export const mariadbSchema: SchemaDialect = {
  autoIncrement: { column: 'AUTO_INCREMENT' },
  tableOptions: 'ENGINE = InnoDB ROW_FORMAT = DYNAMIC',
  dropForeignKey: 'DROP FOREIGN KEY',
  dropIndex: (index, table) => `DROP INDEX ${index} ON ${table}`,
  indexColumns: `
    SELECT table_name AS table_name, index_name AS index_name, column_name AS column_name
    FROM information_schema.statistics WHERE table_schema = DATABASE() ORDER BY seq_in_index`,
  text: (value) => `'${value.replace(/['\\]/g, '$&$&')}'`,
  // The lock and the settings end with the connection, which is discarded afterwards.
  async exclusively(runner, work) {
    await runner.query(`SET max_statement_time = 0, lock_wait_timeout = ${A_YEAR}`);
    const { records } = await runner.query(
      `SELECT GET_LOCK(CONCAT('tenon.', MD5(DATABASE())), ${A_YEAR}) AS held`,
      [],
      true,
    );
    if (Number((records as { held: unknown }[])[0]?.held) !== 1)
      throw new Error('The lock for changing the schema was not granted.');
    return work();
  },
  // Each DDL statement commits by itself here.
  atomically: (_, work) => work(),
  async withAnsiQuotes(runner, work) {
    await runner.query(`SET sql_mode = '${SQL_MODE},ANSI_QUOTES,PIPES_AS_CONCAT'`);
    await work().finally(() => runner.query(`SET sql_mode = '${SQL_MODE}'`));
  },
  async alterColumn(runner, { table, sql }) {
    await runner.query(`ALTER TABLE ${quote(table)} MODIFY ${sql}`);
  },
};
