// A migration runs with foreign keys off, since dropping a table to rebuild it would set off its cascades.
// So the keys that its own statements delete are noted, and each ON DELETE action is taken at its end,
// or before a step that changes a key.
import type { QueryRunner } from 'typeorm';
import { rowsOf } from '../schema/rows-of.js';
import { quote } from '../sql/quote.js';

interface DeleteAction {
  readonly child: string;
  readonly childColumn: string;
  readonly parent: string;
  readonly parentColumn: string;
  readonly action: 'CASCADE' | 'SET NULL';
}

const DELETE_ACTIONS = `
  SELECT child.name AS child, k."from" AS childColumn, parent.name AS parent, k.on_delete AS action,
    COALESCE(k."to", (SELECT name FROM pragma_table_info(parent.name) WHERE pk = 1)) AS parentColumn
  FROM sqlite_master child, pragma_foreign_key_list(child.name) k
  JOIN sqlite_master parent ON parent.type = 'table' AND parent.name = k."table" COLLATE NOCASE
  WHERE child.type = 'table' AND k.on_delete IN ('CASCADE', 'SET NULL')
  GROUP BY child.name, k.id HAVING COUNT(*) = 1`;

const sourceOf = ({ parent, parentColumn }: DeleteAction): string => {
  const source = `${parent}.${parentColumn}`;
  return `'${source.replaceAll("'", "''")}'`;
};

/** Runs `work`, and notes the key of each row that it deletes and that other rows may refer to. */
export async function notingDeletes(
  runner: QueryRunner,
  work: (actions: readonly DeleteAction[]) => Promise<unknown>,
): Promise<void> {
  const actions = await rowsOf<DeleteAction>(runner, DELETE_ACTIONS);
  await runner.query('CREATE TEMP TABLE IF NOT EXISTS tenon_deleted (source, key)');
  for (const [index, action] of actions.entries()) {
    await runner.query(
      `CREATE TEMP TRIGGER tenon_deleted_${index} AFTER DELETE ON main.${quote(action.parent)} ` +
        `BEGIN INSERT INTO tenon_deleted VALUES (${sourceOf(action)}, OLD.${quote(action.parentColumn)}); END`,
    );
  }
  // After a failure, the rollback removes the triggers.
  await work(actions);
  for (const index of actions.keys()) {
    await runner.query(`DROP TRIGGER IF EXISTS temp.tenon_deleted_${index}`);
  }
}

/**
 * Takes one ON DELETE action. Resolves to how many rows referred to a row that was deleted and has
 * not been put back.
 */
async function takeAction(runner: QueryRunner, action: DeleteAction): Promise<number> {
  const column = quote(action.childColumn);
  const child = quote(action.child);
  const change =
    action.action === 'CASCADE' ? `DELETE FROM ${child}` : `UPDATE ${child} SET ${column} = NULL`;
  const { affected = 0 } = await runner.query(
    `${change} WHERE ${column} IN (SELECT key FROM tenon_deleted WHERE source = ${sourceOf(action)} ` +
      `EXCEPT SELECT ${quote(action.parentColumn)} FROM ${quote(action.parent)})`,
    [],
    true,
  );
  return affected;
}

export async function takeDeleteActions(runner: QueryRunner): Promise<void> {
  const noted = "SELECT 1 FROM sqlite_temp_master WHERE name = 'tenon_deleted'";
  if ((await rowsOf(runner, noted)).length === 0) return;
  await notingDeletes(runner, async (actions) => {
    // The rows that one round deletes may have children of their own.
    let affected: number;
    do {
      affected = 0;
      for (const action of actions) affected += await takeAction(runner, action);
    } while (affected > 0);
  });
  await runner.query('DROP TABLE temp.tenon_deleted');
}
