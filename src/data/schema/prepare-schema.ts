import type { Table as StoredTable } from 'typeorm';
import { BootError, ProblemList } from '../../core/index.js';
import type { DatabaseHandle, DatabasePlan } from '../database-handle.js';
import { settingsPath } from '../settings.js';
import { isInternal } from './definitions.js';
import { diffWithKeyRenames } from './key-renames.js';
import { Migrations } from './migrations.js';
import type { Step } from './steps.js';
import { readTables } from './stored-schema.js';
import { synchronizeEntities } from './synchronize-entities.js';
import { synchronize } from './synchronize.js';

/** Lists the steps from the schema that the migrations make to the one that the models need. */
export function unmigratedSteps({ catalog, history }: DatabasePlan): Step[] {
  return diffWithKeyRenames(
    history.snapshot,
    new Map([...catalog.snapshot()].filter(([name]) => !isInternal(name))),
  );
}

/** Changes of the models that no migration has. */
export interface Drift {
  readonly message: string;
  /**
   * Whether the boot fails, because a database that has only been migrated lacks a table or a
   * column.
   */
  readonly stopsBoot: boolean;
}

/**
 * Returns undefined if the migrations match the models, or if the database does not use migrations.
 */
export function driftOf(plan: DatabasePlan): Drift | undefined {
  const { history, settings } = plan;
  if (history.migrations.length === 0 && !settings.migrate) return undefined;
  const steps = unmigratedSteps(plan);
  const tables = new Set(
    steps.flatMap((step) => (step.op === 'run' || step.op === 'dropTable' ? [] : step.table)),
  );
  if (tables.size === 0) return undefined;
  return {
    message: `The models of ${[...tables].join(', ')} have changes that no migration has.`,
    stopsBoot:
      !settings.synchronize &&
      steps.some(({ op }) => ['createTable', 'addColumn', 'renameColumn'].includes(op)),
  };
}

async function checkMigrations(database: DatabaseHandle): Promise<void> {
  const { plan, logger } = database;
  const migrations = new Migrations(database);
  if (plan.settings.migrate) {
    for (const name of await migrations.run()) logger.info(`Applied the migration ${name}`);
  }
  if (plan.settings.synchronize) return;
  const pending = (await migrations.status())
    .filter(({ state }) => state === 'pending')
    .map(({ name }) => name);
  if (pending.length > 0) {
    const message = `The database is behind. These migrations have not run: ${pending.join(', ')}.`;
    throw new BootError([
      {
        code: 'TENON_SCHEMA_MISMATCH',
        message,
        fix: `Run them, or set "${settingsPath(plan.name)}.migrate" to run them at boot.`,
      },
    ]);
  }
  const drift = driftOf(plan);
  if (drift) logger.warn(`${drift.message} Generate one`);
}

/**
 * Checks that every table and column that a query could name exists, and resolves to the tables.
 */
async function checkTables(database: DatabaseHandle): Promise<StoredTable[]> {
  const { dataSource, plan } = database;
  const entities = dataSource.entityMetadatas.filter(({ tableType }) => tableType !== 'view');
  const stored = await database.withRunner((runner) =>
    readTables(runner, plan.dialect, [...new Set(entities.map(({ tablePath }) => tablePath))]),
  );
  const problems = new ProblemList();
  const fix = `Generate a migration and run it, or set "${settingsPath(plan.name)}.synchronize" while you develop.`;
  for (const { tableName, tablePath, columns, name } of entities) {
    const table = stored.get(tablePath) ?? stored.get(tableName);
    const missing = columns
      .filter(
        (column) => !column.isVirtualProperty && !table?.findColumnByName(column.databaseName),
      )
      .map(({ databaseName }) => databaseName);
    const mismatch = table
      ? `The table ${tableName} has no column ${missing.join(', ')}`
      : `There is no table ${tableName}`;
    if (missing.length > 0) {
      problems.report({
        code: 'TENON_SCHEMA_MISMATCH',
        message: `The database is behind. ${mismatch}.`,
        fix,
        class: name,
      });
    }
  }
  problems.throwIfAny();
  return [...stored.values()];
}

/** Makes the `tenon_*` tables that the app's features need. */
export function createInternalTables(database: DatabaseHandle): Promise<void> {
  const tables = [...database.plan.catalog.snapshot()].filter(([name]) => isInternal(name));
  return synchronize(database, new Map(tables));
}

/** Readies a database's schema at boot as its settings say, and resolves to its tables as they then are. */
export async function prepareSchema(database: DatabaseHandle): Promise<StoredTable[]> {
  const { settings, catalog, history } = database.plan;
  if (database.skipsAppSchema) {
    await createInternalTables(database);
    return [];
  }
  if (history.migrations.length > 0) await checkMigrations(database);
  if (settings.synchronize === true) {
    await synchronize(database, catalog.snapshot());
    await synchronizeEntities(database);
  } else {
    await createInternalTables(database);
  }
  return checkTables(database);
}
