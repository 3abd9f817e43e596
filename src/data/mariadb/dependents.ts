import type { QueryRunner } from 'typeorm';
import { triggersUsing, type StoredTrigger } from '../schema/dependents.js';
import { rowsOf } from '../schema/rows-of.js';
import type { Dependent, Removal } from '../schema/schema-dialect.js';
import { quote } from './quote.js';

interface StoredView {
  readonly name: string;
  readonly database_name: string;
  /** The view's SQL, in which MariaDB has qualified every name in full or by its table's alias. */
  readonly body: string;
}

function isAffected(
  { database_name: database, body }: StoredView,
  { table, column }: Removal,
): boolean {
  const qualified = `${quote(database)}.${quote(table)}`;
  const afterEachMention = body.split(qualified).slice(1);
  if (column === undefined) return afterEachMention.length > 0;
  const aliases = afterEachMention.flatMap((rest) => /^ (`[^`]+`)/.exec(rest)?.[1] ?? []);
  return [qualified, ...aliases].some((source) => body.includes(`${source}.${quote(column)}`));
}

/**
 * Finds the views and triggers that a removal would break. MariaDB neither protects them, nor
 * updates them when what they name is renamed.
 */
export async function dependents(runner: QueryRunner, removal: Removal): Promise<Dependent[]> {
  const views = await rowsOf<StoredView>(
    runner,
    `SELECT table_name AS name, table_schema AS database_name, view_definition AS body
     FROM information_schema.views WHERE table_schema = DATABASE()`,
  );
  const triggers = await rowsOf<StoredTrigger>(
    runner,
    `SELECT trigger_name AS name, event_object_table AS table_name, action_statement AS body
     FROM information_schema.triggers WHERE trigger_schema = DATABASE()`,
  );
  return [
    ...views
      .filter((view) => isAffected(view, removal))
      .map(({ name }) => ({ description: `view ${name}`, names: [name] })),
    ...triggersUsing(triggers, removal),
  ];
}
