import type { Kind } from './databases.js';

type Sql = (text: string) => Promise<any[]>;

/** The types that Tenon itself would give columns, for tables that a test makes by hand. */
export const HAND_TYPES = {
  sqlite: { id: 'integer PRIMARY KEY', integer: 'integer', text: 'text', short: 'text' },
  postgres: { id: 'bigserial PRIMARY KEY', integer: 'bigint', text: 'text', short: 'text' },
  mariadb: {
    id: 'bigint AUTO_INCREMENT PRIMARY KEY',
    integer: 'bigint',
    text: 'mediumtext',
    short: 'varchar(40)',
  },
};

/** The statements that make a trigger which runs `statement` after each insert. */
export function triggerSql(kind: Kind, name: string, table: string, statement: string) {
  const head = `CREATE TRIGGER ${name} AFTER INSERT ON ${table} FOR EACH ROW`;
  if (kind === 'sqlite') return [`${head} BEGIN ${statement}; END`];
  if (kind === 'mariadb') return [`${head} ${statement}`];
  return [
    `CREATE FUNCTION ${name}_code() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN ${statement}; RETURN NEW; END $$`,
    `${head} EXECUTE FUNCTION ${name}_code()`,
  ];
}

export async function tableNames(kind: Kind, sql: Sql): Promise<string[]> {
  const rows = await sql(
    kind === 'sqlite'
      ? "SELECT name FROM sqlite_master WHERE type = 'table'"
      : `SELECT table_name AS name FROM information_schema.tables WHERE table_type = 'BASE TABLE'
         AND table_schema = ${kind === 'postgres' ? "'public'" : 'DATABASE()'}`,
  );
  return rows
    .map(({ name }) => name)
    .filter((name) => !/^(tenon|sqlite)_/.test(name))
    .sort();
}

const POSTGRES_OBJECTS = `
  SELECT concat_ws(' ', table_name, column_name, data_type, numeric_precision, collation_name, is_nullable, column_default) AS line
    FROM information_schema.columns WHERE table_schema = 'public'
  UNION ALL SELECT indexdef FROM pg_indexes WHERE schemaname = 'public'
  UNION ALL SELECT concat_ws(' ', conrelid::regclass, conname, pg_get_constraintdef(oid)) FROM pg_constraint WHERE connamespace = 'public'::regnamespace
  UNION ALL SELECT pg_get_triggerdef(oid) FROM pg_trigger WHERE NOT tgisinternal
  UNION ALL SELECT viewname || definition FROM pg_views WHERE schemaname = 'public'`;

async function mariadbObjects(sql: Sql) {
  const lines = await sql(`
    SELECT CONCAT(trigger_name, ' ', action_statement) AS line FROM information_schema.triggers WHERE trigger_schema = DATABASE()
    UNION ALL SELECT table_name FROM information_schema.views WHERE table_schema = DATABASE()`);
  for (const table of await tableNames('mariadb', sql)) {
    const [shown] = await sql(`SHOW CREATE TABLE "${table}"`);
    for (const line of shown['Create Table'].split('\n').slice(1, -1)) {
      lines.push({ line: `${table} ${line.trim().replace(/,$/, '')}` });
    }
  }
  return lines;
}

/** Every column, index, constraint, trigger and view outside Tenon's own tables, in the database's own words. */
export async function schemaOf(kind: Kind, sql: Sql) {
  const query =
    kind === 'postgres'
      ? POSTGRES_OBJECTS
      : 'SELECT sql AS line FROM sqlite_master WHERE sql IS NOT NULL';
  const rows = await (kind === 'mariadb' ? mariadbObjects(sql) : sql(query));
  return rows
    .map(({ line }) => line)
    .filter((line) => !/tenon_(migrations|taken_over)/.test(line))
    .sort()
    .join('\n');
}
