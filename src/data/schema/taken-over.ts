// A migration may find a table or a column already there, and take it over. Reverting it must then leave that alone.
import { checkFormat } from '../../core/index.js';
import { createTableSql } from './column-sql.js';
import type { ColumnDefinition } from './definitions.js';
import type { EditContext } from './edit-context.js';
import type { RecordedMigration } from './migration.js';
import { namedRowsOf } from './rows-of.js';
import { subjectOf, tablesIn, type Step } from './steps.js';
import { readTables } from './stored-schema.js';

type Parts = Pick<EditContext, 'runner' | 'dialect' | 'logger'>;

const TABLE = 'tenon_taken_over';
const FORMAT = 1;
const COLUMNS = new Map<string, ColumnDefinition>([
  ['migration', { type: 'string', length: 200, primary: true }],
  ['format', { type: 'integer' }],
  // This column holds a JSON list of `table` and `table.column`.
  ['objects', { type: 'string' }],
]);

/** Before a migration is applied, records which of the tables and columns that it adds exist already. */
export async function recordTakenOver(
  { name, up, before }: RecordedMigration,
  { runner, dialect }: Parts,
): Promise<void> {
  const stored = await readTables(runner, dialect, tablesIn(up));
  const objects = up.flatMap((step) => {
    if (step.op !== 'createTable' && step.op !== 'addColumn') return [];
    const isTakenOver =
      step.op === 'createTable'
        ? stored.has(step.table) && !before.has(step.table)
        : stored.get(step.table)?.findColumnByName(step.column) &&
          !before.get(step.table)?.columns.has(step.column);
    return isTakenOver ? subjectOf(step) : [];
  });
  if (await runner.hasTable(TABLE)) {
    await namedRowsOf(runner, `DELETE FROM ${TABLE} WHERE migration = :name`, { name });
  } else if (objects.length > 0) {
    await runner.query(createTableSql(dialect, TABLE, COLUMNS));
  }
  if (objects.length > 0) {
    await namedRowsOf(runner, `INSERT INTO ${TABLE} VALUES (:name, ${FORMAT}, :objects)`, {
      name,
      objects: JSON.stringify(objects),
    });
  }
}

/** Returns the migration without the `down` steps that would drop what it has taken over. */
export async function withoutTakenOverDrops(
  migration: RecordedMigration,
  { runner, logger }: Parts,
): Promise<RecordedMigration> {
  if (!(await runner.hasTable(TABLE))) return migration;
  const { name, down } = migration;
  const sql = `SELECT * FROM ${TABLE} WHERE migration = :name`;
  const [row] = await namedRowsOf<{ format: unknown; objects: string }>(runner, sql, { name });
  if (!row) return migration;
  checkFormat(`A row of ${TABLE}`, row.format, FORMAT);
  const objects = JSON.parse(row.objects) as string[];
  logger.warn(
    `These stay, because they were there before the migration ${name}: ${objects.join(', ')}`,
  );
  const isSpared = (step: Step): boolean =>
    (step.op === 'dropTable' || step.op === 'dropColumn') && objects.includes(subjectOf(step));
  return { ...migration, down: down.filter((step) => !isSpared(step)) };
}
