import { isDeepStrictEqual } from 'node:util';
import type { Table as StoredTable, TableColumn } from 'typeorm';
import type { Dialect } from '../dialect.js';
import { defaultSql, inlineKeySql, typeSql } from './column-sql.js';
import { checkAlteration } from './data-loss.js';
import { isTenonName } from './definitions.js';
import type { EditContext } from './edit-context.js';
import { addForeignKey, dropForeignKey } from './foreign-keys.js';
import type { ColumnChange } from './schema-dialect.js';
import type { StepOf } from './steps.js';
import { foreignKeyOf, type StoredForeignKey } from './stored-schema.js';

/** Returns the stored foreign key if the step removes it or replaces it with another. */
function outdatedKey(
  { logger }: EditContext,
  { table, column, from, definition }: StepOf<'alterColumn'>,
  stored: StoredTable,
): StoredForeignKey | undefined {
  const key = foreignKeyOf(stored, column);
  const matchesDefinition = (candidate: Partial<Omit<StoredForeignKey, 'name'>>): boolean =>
    candidate.references === definition.references &&
    (candidate.onDelete ?? 'restrict') === (definition.onDelete ?? 'restrict');
  if (!key || matchesDefinition(from) || matchesDefinition(key)) return undefined;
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

async function applyChange(context: EditContext, columnChange: ColumnChange): Promise<void> {
  const { runner, dialect, journal } = context;
  const undo = await dialect.schema.alterColumn(runner, columnChange);
  journal.record(`the column ${columnChange.table}.${columnChange.column} was altered`, undo);
}

async function fillNulls(
  context: EditContext,
  step: StepOf<'alterColumn'>,
  sql: string,
): Promise<void> {
  const { runner, dialect, journal } = context;
  const column = dialect.quote(step.column);
  const { affected } = await runner.query(
    `UPDATE ${dialect.quote(step.table)} SET ${column} = ${sql} WHERE ${column} IS NULL`,
    [],
    true,
  );
  if (affected) journal.record(`the nulls of ${step.table}.${step.column} became its default`);
}

/** Works out what differs between the step's two definitions, apart from the foreign key. */
function columnChangeOf(
  dialect: Dialect,
  { table, column, from, definition }: StepOf<'alterColumn'>,
  storedColumn: TableColumn,
): ColumnChange {
  const type = typeSql(dialect, definition);
  const defaultLiteral = defaultSql(dialect, definition);
  const keepsDefault =
    isDeepStrictEqual(from.default, definition.default) &&
    (defaultLiteral === undefined ||
      (from.type === definition.type && storedColumn.default !== undefined));
  const keepsNullability = !from.nullable === !definition.nullable;
  return {
    table,
    column,
    type: type === typeSql(dialect, from) ? undefined : type,
    staysText: from.type === 'string' && definition.type === 'string',
    nullable: keepsNullability ? storedColumn.isNullable : (definition.nullable ?? false),
    default: keepsDefault ? undefined : (defaultLiteral ?? null),
  };
}

/**
 * Changes only what differs between the step's two definitions. Whatever else the column has, such as
 * a default, a check or a collation that someone added by hand, stays.
 */
export async function alterColumn(
  context: EditContext,
  step: StepOf<'alterColumn'>,
  stored: StoredTable,
): Promise<void> {
  const { runner, dialect } = context;
  const { table, column, definition } = step;
  const storedColumn = stored.findColumnByName(column);
  if (!storedColumn) throw new Error(`The column ${table}.${column} does not exist.`);
  const { isNullable } = storedColumn;
  await checkAlteration(runner, dialect, step);

  const defaultLiteral = defaultSql(dialect, definition);
  const outdated = outdatedKey(context, step, stored);
  const hasSeparateKeys = dialect.schema.dropForeignKey !== undefined;
  let foreignKey: ColumnChange['foreignKey'];
  if (!hasSeparateKeys) {
    const needsKey = definition.references && (outdated ?? !foreignKeyOf(stored, column));
    if (needsKey) foreignKey = inlineKeySql(dialect, definition);
    else if (outdated) foreignKey = null;
  }
  const wanted = { ...columnChangeOf(dialect, step, storedColumn), foreignKey };

  if (outdated) await dropForeignKey(context, table, outdated.name);
  if (isNullable && !wanted.nullable && defaultLiteral !== undefined) {
    // The default may be a value of the new type only.
    if (wanted.type !== undefined) await applyChange(context, { ...wanted, nullable: true });
    await fillNulls(context, step, defaultLiteral);
  }
  await applyChange(context, wanted);
  // A key that only changes its `onDelete` comes back at once. Any other waits for the table that it names.
  if (hasSeparateKeys && outdated && outdated.references === definition.references) {
    await addForeignKey(context, table, column, definition);
  }
}
