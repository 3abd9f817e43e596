import { mkdir, readdir, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { TenonError, wholeNumber } from '../../core/index.js';
import type { DatabasePlan } from '../database-handle.js';
import type { Database } from '../database.js';
import { DEFAULT_DATABASE } from '../settings.js';
import { migrationSource, warningFor } from './migration-source.js';
import { Migrations, type MigrationStatus } from './migrations.js';
import { createInternalTables, unmigratedSteps } from './prepare-schema.js';

/** A migration that `generate` has written. */
export interface GeneratedMigration {
  readonly name: string;
  /** The migration's TypeScript source. */
  readonly source: string;
  /** The path of the saved file, if a folder was given. */
  readonly file: string | undefined;
  /** Warnings about steps that delete data or may fail. They are also comments in the source. */
  readonly warnings: readonly string[];
}

/** Generates, runs and reverts the migrations of one database. */
export interface Migrator {
  /**
   * Generates a migration by comparing the models with the existing migrations. It needs no
   * database. Resolves to null if they agree, unless `allowEmpty` is set.
   */
  generate(
    title: string,
    options?: { readonly folder?: string; readonly allowEmpty?: boolean },
  ): Promise<GeneratedMigration | null>;
  /** Applies the pending migrations in order, makes Tenon's own tables, and resolves to the migrations' names. */
  run(): Promise<string[]>;
  /** Undoes the last migration, or the last `count`, and resolves to their names. */
  revert(count?: number): Promise<string[]>;
  /** Lists the applied migrations, and then the pending ones. */
  status(): Promise<MigrationStatus[]>;
  /** Closes the connections to the database. */
  close(): Promise<void>;
}

/**
 * Names a new migration. The name starts with the time, or just after the latest migration's if a
 * clock elsewhere was ahead.
 */
function nameFor(title: string, latest = ''): string {
  const words = title
    .toLowerCase()
    .match(/[a-z\d]+/g)
    ?.join('-')
    .slice(0, 100);
  const now = Number(new Date().toISOString().replace(/\D/g, '').slice(0, 14));
  const latestTime = Number(/^\d{14}/.exec(latest)?.[0] ?? 0);
  const name = `${Math.max(now, latestTime + 1)}-${words}`;
  if (words === undefined) {
    throw new TenonError(
      'TENON_INVALID_MIGRATION',
      'A migration needs a title.',
      'Give one in ASCII, such as "add orders".',
    );
  }
  if (name < latest) {
    throw new TenonError(
      'TENON_INVALID_MIGRATION',
      `A new migration would run before ${latest}.`,
      'Start the name of every migration with a time, as in 20260301093000.',
    );
  }
  return name;
}

const MIGRATION_FILE = /^\d{14}-.*\.ts$/;
const MIGRATION_DECORATOR = /@Migration\(\s*['"](.+?)['"](?:,\s*\{\s*database: ['"](.+?)['"])?/;

/**
 * Creates the folder, and throws if it holds a migration that is not part of the app. One that has been
 * written but not compiled would have its steps generated a second time.
 */
async function prepareFolder(
  folder: string,
  { history, name: database }: DatabasePlan,
): Promise<void> {
  await mkdir(folder, { recursive: true });
  const files = (await readdir(folder)).filter((entry) => MIGRATION_FILE.test(entry));
  for (const file of files) {
    const source = await readFile(join(folder, file), 'utf8');
    const [, name, owner = DEFAULT_DATABASE] = MIGRATION_DECORATOR.exec(source) ?? [];
    if (name === undefined || owner !== database) continue;
    if (history.migrations.some((migration) => migration.name === name)) continue;
    throw new TenonError(
      'TENON_INVALID_MIGRATION',
      `${join(folder, file)} is not part of the app.`,
      'Compile it, and list or discover it, before you generate another.',
    );
  }
}

export function migratorOf(database: Database): Migrator {
  const { plan } = database;
  let connecting: Promise<void> | undefined;
  const migrations = async (): Promise<Migrations> => {
    await (connecting ??= database.connect());
    return new Migrations(database);
  };
  return {
    async generate(title, { folder, allowEmpty } = {}) {
      const steps = unmigratedSteps(plan);
      if (steps.length === 0 && !allowEmpty) return null;
      const name = nameFor(title, plan.history.migrations.at(-1)?.name);
      const source = migrationSource(name, plan.name, steps);
      let file: string | undefined;
      if (folder !== undefined) {
        file = join(folder, `${name}.ts`);
        await prepareFolder(folder, plan);
        await writeFile(file, source, { flag: 'wx' });
      }
      return { name, source, file, warnings: steps.flatMap((step) => warningFor(step) ?? []) };
    },
    async run() {
      const applied = await (await migrations()).run();
      await createInternalTables(database);
      return applied;
    },
    revert: async (count = 1) => (await migrations()).revert(wholeNumber('count', count, 1)),
    status: async () => (await migrations()).status(),
    close: () => database.onDispose(),
  };
}
