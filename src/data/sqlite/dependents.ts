import type { QueryRunner } from 'typeorm';
import { triggersUsing } from '../schema/dependents.js';
import { rowsOf } from '../schema/rows-of.js';
import type { Dependent, Removal } from '../schema/schema-dialect.js';

interface StoredObject {
  readonly type: string;
  readonly name: string;
  readonly table_name: string;
  readonly body: string;
}

const CONTENT_TABLE = /^CREATE VIRTUAL TABLE[^]*\bcontent\s*=\s*["'`]?(\w+)/i;

/**
 * SQLite renames inside views and triggers. But it lets a column be dropped that a trigger assigns to or that a
 * view names in double quotes, and it knows nothing of the table that a full-text index reads.
 */
export async function dependents(runner: QueryRunner, removal: Removal): Promise<Dependent[]> {
  const { table, column, isDrop } = removal;
  const objects = await rowsOf<StoredObject>(
    runner,
    'SELECT type, name, tbl_name AS table_name, sql AS body FROM sqlite_master WHERE sql IS NOT NULL',
  );
  const fullText = objects
    .filter(({ body }) => CONTENT_TABLE.exec(body)?.[1]?.toLowerCase() === table.toLowerCase())
    .filter(({ body }) => column === undefined || body.split(/\W+/).includes(column))
    .map(({ name }) => ({ description: `full-text index ${name}`, names: [name] }));
  if (!isDrop || column === undefined) return fullText;
  const triggers = objects.filter(({ type }) => type === 'trigger');
  const views = objects.filter(({ type, body }) => type === 'view' && body.includes(`"${column}"`));
  return [
    ...fullText,
    ...triggersUsing(triggers, removal),
    ...triggersUsing(views, removal, 'view'),
  ];
}
