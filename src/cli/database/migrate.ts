import { join } from 'node:path';
import type { Project } from '../../app/index.js';
import type { Migrator } from '../../data/index.js';
import { loadApp } from '../load-app.js';
import type { AppFlags } from '../options.js';
import { remindOfManifest } from '../scaffold/manifest-reminder.js';
import { displayPath, paint, print, printJson, printTable, warn } from '../terminal.js';

type Flags = AppFlags & { readonly database?: string };

async function withMigrator<T>(
  flags: Flags,
  work: (migrator: Migrator, project: Project) => Promise<T>,
): Promise<T> {
  const { app, project } = await loadApp(flags);
  const migrator = await app.data.migrator(flags.database, app.logger);
  try {
    return await work(migrator, project);
  } finally {
    await migrator.close();
  }
}

const writeMigration = (
  title: readonly string[],
  flags: Flags,
  allowEmpty: boolean,
): Promise<void> =>
  withMigrator(flags, async (migrator, project) => {
    const folder = join(project.sourceRoot, 'migrations');
    const migration = await migrator.generate(title.join(' '), { folder, allowEmpty });
    const { name = null, file, warnings = [] } = migration ?? {};
    if (flags.json) {
      return printJson({ name, file: file === undefined ? null : displayPath(file), warnings });
    }
    if (file === undefined) return print('The migrations already match the models.');
    print(`${paint('green', 'create')} ${displayPath(file)}`);
    for (const warning of warnings) warn(warning);
    remindOfManifest(project);
  });

export const generate = (title: readonly string[], flags: Flags): Promise<void> =>
  writeMigration(title, flags, false);

export const generateEvenIfEmpty = (title: readonly string[], flags: Flags): Promise<void> =>
  writeMigration(title, flags, true);

function printNames(
  names: readonly string[],
  verb: string,
  emptyMessage: string,
  { json }: Flags,
): void {
  if (json) printJson(names);
  else print(names.map((name) => `${paint('green', verb)} ${name}`).join('\n') || emptyMessage);
}

export async function run(flags: Flags): Promise<void> {
  const names = await withMigrator(flags, (migrator) => migrator.run());
  printNames(names, 'applied', 'No migration is pending.', flags);
}

export async function revert(flags: Flags & { readonly count: number }): Promise<void> {
  const names = await withMigrator(flags, (migrator) => migrator.revert(flags.count));
  printNames(names, 'reverted', 'No migration has been applied.', flags);
}

export async function status(flags: Flags): Promise<void> {
  const migrations = await withMigrator(flags, (migrator) => migrator.status());
  if (flags.json) return printJson(migrations);
  if (migrations.length === 0) return print('The app has no migrations.');
  printTable(
    ['STATE', 'MIGRATION', 'APPLIED AT'],
    migrations.map(({ state, name, appliedAt }) => [state, name, appliedAt?.toISOString() ?? '']),
  );
}
