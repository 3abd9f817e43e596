import { isDeepStrictEqual } from 'node:util';
import type { Table as StoredTable } from 'typeorm';
import { defaultSql, inlineKeySql, typeSql } from './column-sql.js';
import { checkAlteration } from './data-loss.js';
import { isTenonName } from './definitions.js';
import type { Editing } from './editing.js';
import { addForeignKey, dropForeignKey } from './foreign-keys.js';
import type { ColumnChange } from './schema-dialect.js';
import type { StepOf } from './steps.js';
import { foreignKeyOf, type StoredForeignKey } from './stored-schema.js';

/** The stored foreign key, if the step removes it or replaces it with another. */
function outdatedKey(
  { logger }: Editing,
  { table, column, from, definition }: StepOf<'alterColumn'>,
  stored: StoredTable,
): StoredForeignKey | undefined {
  const key = foreignKeyOf(stored, column);
  const isSame = (other: Partial<Omit<StoredForeignKey, 'name'>>): boolean =>
    other.references === definition.references &&
    (other.onDelete ?? 'restrict') === (definition.onDelete ?? 'restrict');
  if (!key || isSame(from) || isSame(key)) return undefined;
  if (isTenonName(key.name)) return key;
  if (from.references && definition.references) {
    const { onUpdate = 'NO ACTION', deferrable } =
      stored.foreignKeys.find(({ columnNames }) => columnNames.join() === column) ?? {};
    if (['NO ACTION', 'RESTRICT'].includes(onUpdate) && !deferrable) return key;
    throw new Error(
      `The foreign key of ${table}.${column} was made by hand, and a new one would lack its ON UPDATE or DEFERRABLE. Replace it with schema.run before this step.`,
    );
  }
  logger.warn(
    `The foreign key of ${table}.${column} stays as it is, because Tenon did not make it. To drop it, use schema.run`,
  );
  return undefined;
}

async function change(editing: Editing, columnChange: ColumnChange): Promise<void> {
  const { runner, dialect, journal } = editing;
  const undo = await dialect.schema.alterColumn(runner, columnChange);
  journal.record(`the column ${columnChange.table}.${columnChange.column} was altered`, undo);
}

async function fillNulls(
  editing: Editing,
  step: StepOf<'alterColumn'>,
  sql: string,
): Promise<void> {
  const { runner, dialect, journal } = editing;
  const column = dialect.quote(step.column);
  const { affected } = await runner.query(
    `UPDATE ${dialect.quote(step.table)} SET ${column} = ${sql} WHERE ${column} IS NULL`,
    [],
    true,
  );
  if (affected) journal.record(`the nulls of ${step.table}.${step.column} became its default`);
}

/**
 * Changes only what differs between the step's two definitions. Whatever else the column has, such as
 * a default, a check or a collation that someone added by hand, stays.
 */
export async function alterColumn(
  editing: Editing,
  step: StepOf<'alterColumn'>,
  stored: StoredTable,
): Promise<void> {
  const { runner, dialect } = editing;
  const { table, column, from, definition } = step;
  const storedColumn = stored.findColumnByName(column);
  if (!storedColumn) throw new Error(`The column ${table}.${column} does not exist.`);
  const { isNullable } = storedColumn;
  await checkAlteration(runner, dialect, step);

  const type = typeSql(dialect, definition);
  const fallback = defaultSql(dialect, definition);
  const outdated = outdatedKey(editing, step, stored);
  const hasOwnKeyStatements = dialect.schema.dropForeignKey !== undefined;
  const needsKey = definition.references && (outdated ?? !foreignKeyOf(stored, column));
  const inlineKey = needsKey ? inlineKeySql(dialect, definition) : outdated && null;
  const keepsDefault =
    isDeepStrictEqual(from.default, definition.default) &&
    (fallback === undefined ||
      (from.type === definition.type && storedColumn.default !== undefined));
  const wanted: ColumnChange = {
    table,
    column,
    type: type === typeSql(dialect, from) ? undefined : type,
    staysText: from.type === 'string' && definition.type === 'string',
    nullable: !from.nullable === !definition.nullable ? isNullable : (definition.nullable ?? false),
    default: keepsDefault ? undefined : (fallback ?? null),
    foreignKey: hasOwnKeyStatements ? undefined : inlineKey,
  };

  if (outdated) await dropForeignKey(editing, table, outdated.name);
  if (isNullable && !wanted.nullable && fallback !== undefined) {
    // The default may be a value of the new type only.
    if (wanted.type !== undefined) await change(editing, { ...wanted, nullable: true });
    await fillNulls(editing, step, fallback);
  }
  await change(editing, wanted);
  // A key that only changes its `onDelete` comes back at once. Any other waits for the table that it names.
  if (hasOwnKeyStatements && outdated && outdated.references === definition.references) {
    await addForeignKey(editing, table, column, definition);
  }
}
