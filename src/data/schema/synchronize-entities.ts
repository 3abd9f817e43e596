import type { EntityMetadata, QueryRunner, Table as StoredTable, TableColumn } from 'typeorm';
import { ProblemList } from '../../core/index.js';
import type { DatabaseHandle } from '../database-handle.js';
import type { Dialect } from '../dialect.js';
import { hasRows } from './data-loss.js';
import { loadTables } from './load-tables.js';
import { rowsOf } from './rows-of.js';

/** Whether TypeORM would drop the column, either for good or to add it again with another type. */
function isRetyped(stored: TableColumn, entity: EntityMetadata): boolean {
  const { driver } = entity.dataSource;
  const wanted = entity.findColumnWithDatabaseName(stored.name);
  if (!wanted) return true;
  const isChanged = driver.findChangedColumns([stored], [wanted]).length > 0;
  const isSameType =
    stored.type === driver.normalizeType(wanted) &&
    stored.length === driver.getColumnLength(wanted) &&
    (wanted.scale ?? stored.scale) === stored.scale &&
    stored.isArray === wanted.isArray &&
    stored.isGenerated === wanted.isGenerated &&
    stored.generatedType === wanted.generatedType;
  return isChanged && !isSameType;
}

async function checkEntity(
  runner: QueryRunner,
  entity: EntityMetadata,
  stored: StoredTable,
  problems: ProblemList,
): Promise<void> {
  const { tableName, name } = entity;
  for (const column of stored.columns) {
    if (!isRetyped(column, entity)) continue;
    const isFilled = `${runner.dataSource.driver.escape(column.name)} IS NOT NULL`;
    if (!(await hasRows(runner, entity.tablePath, isFilled))) continue;
    const message = `The column ${tableName}.${column.name} holds data, and synchronize would drop it or give it another type.`;
    const fix = `Put the property of ${name} back as it was, or change the column in a migration, with schema.run.`;
    problems.report({
      code: 'TENON_SCHEMA_MISMATCH',
      message,
      fix,
      class: name,
      member: column.name,
    });
  }
}

/** Matches the names that TypeORM gives its own indexes and constraints. */
const TYPEORM_NAME = /^[A-Z]{2,3}_[\da-f]{20,}$/;

function constraintNames({
  indices,
  uniques,
  checks,
  foreignKeys,
}: EntityMetadata | StoredTable): string[] {
  return [...indices, ...uniques, ...checks, ...foreignKeys].map(
    ({ name }) => name ?? 'a constraint',
  );
}

/** Lists what TypeORM would drop from an entity's table, although neither it nor the entity made it. */
async function undeclaredObjects(
  runner: QueryRunner,
  dialect: Dialect,
  entity: EntityMetadata,
  stored: StoredTable,
): Promise<string[]> {
  const declared = constraintNames(entity);
  const names = constraintNames(stored).filter(
    (name) => !declared.includes(name) && !TYPEORM_NAME.test(name),
  );
  // On SQLite, TypeORM changes a table by making it again, without its triggers.
  const triggers =
    dialect.name === 'sqlite'
      ? await rowsOf<{ name: string }>(
          runner,
          "SELECT name FROM sqlite_master WHERE type = 'trigger' AND tbl_name = ? COLLATE NOCASE",
          entity.tableName,
        )
      : [];
  // If the entity has a new column, a stored column that it lacks is taken for a renamed property.
  const lacksColumns = entity.columns.some(
    ({ databaseName, isVirtualProperty }) =>
      !isVirtualProperty && !stored.findColumnByName(databaseName),
  );
  const columns = stored.columns.filter(
    ({ name, isNullable, generatedType, default: defaultValue }) =>
      !lacksColumns &&
      !entity.findColumnWithDatabaseName(name) &&
      (isNullable || (generatedType ?? defaultValue) !== undefined),
  );
  return [...names, ...[...triggers, ...columns].map(({ name }) => name)];
}

/** Keeps TypeORM away from a table where it would drop others' work, and reports where it would drop data. */
async function inspectEntity(
  { dialect, logger }: DatabaseHandle,
  runner: QueryRunner,
  entity: EntityMetadata,
  problems: ProblemList,
): Promise<void> {
  const [stored] = await loadTables(runner, [entity.tablePath]);
  if (!stored) return;
  const undeclared = await undeclaredObjects(runner, dialect, entity, stored);
  if (undeclared.length === 0) return checkEntity(runner, entity, stored, problems);
  entity.synchronize = false;
  logger.warn(
    `The table ${entity.tableName} is not synchronized, because TypeORM would drop what ${entity.name} does not declare: ${undeclared.join(', ')}. Declare those, or change the table in a migration`,
  );
}

/** Has TypeORM synchronise the tables of its own entities, unless that would cost stored data. */
export async function synchronizeEntities(database: DatabaseHandle): Promise<void> {
  const { dataSource, plan } = database;
  if (plan.settings.entities.length === 0) return;
  const problems = new ProblemList();
  const modelTables = plan.catalog.snapshot();
  for (const entity of dataSource.entityMetadatas) {
    if (modelTables.has(entity.tableName)) {
      entity.synchronize = false;
    } else if (entity.synchronize) {
      await database.withRunner((runner) => inspectEntity(database, runner, entity, problems));
    }
  }
  problems.throwIfAny();
  const { upQueries } = await dataSource.driver.createSchemaBuilder().log();
  // The lock takes a connection, and TypeORM needs another. SQLite has only one writer to give.
  const canLock = plan.dialect.name !== 'sqlite' && plan.settings.poolSize > 1;
  if (canLock) {
    await database.changeSchema((runner) =>
      database.atomically(runner, () => dataSource.synchronize()),
    );
  } else {
    await dataSource.synchronize();
  }
  for (const { query } of upQueries) {
    database.logger[query.startsWith('CREATE') ? 'debug' : 'info'](`Synchronized: ${query}`);
  }
}
