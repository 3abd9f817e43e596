import { join } from 'node:path';
import type { Project } from '../../app/index.js';
import type { Migrator } from '../../data/index.js';
import { loadApp } from '../load-app.js';
import type { AppFlags } from '../options.js';
import { remindOfManifest } from '../scaffold/manifest-reminder.js';
import { paint, print, printJson, printTable, shownPath, warn } from '../terminal.js';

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

const write = (title: readonly string[], flags: Flags, allowEmpty: boolean): Promise<void> =>
  withMigrator(flags, async (migrator, project) => {
    const folder = join(project.sourceRoot, 'migrations');
    const made = await migrator.generate(title.join(' '), { folder, allowEmpty });
    const { name = null, file, warnings = [] } = made ?? {};
    if (flags.json) {
      return printJson({ name, file: file === undefined ? null : shownPath(file), warnings });
    }
    if (file === undefined) return print('The migrations already match the models.');
    print(`${paint('green', 'create')} ${shownPath(file)}`);
    for (const warning of warnings) warn(warning);
    remindOfManifest(project);
  });

export const generate = (title: readonly string[], flags: Flags): Promise<void> =>
  write(title, flags, false);

export const generateAnyway = (title: readonly string[], flags: Flags): Promise<void> =>
  write(title, flags, true);

function report(names: readonly string[], verb: string, none: string, { json }: Flags): void {
  if (json) printJson(names);
  else print(names.map((name) => `${paint('green', verb)} ${name}`).join('\n') || none);
}

export async function run(flags: Flags): Promise<void> {
  report(
    await withMigrator(flags, (migrator) => migrator.run()),
    'applied',
    'No migration is pending.',
    flags,
  );
}

export async function revert(flags: Flags & { readonly count: number }): Promise<void> {
  const names = await withMigrator(flags, (migrator) => migrator.revert(flags.count));
  report(names, 'reverted', 'No migration has been applied.', flags);
}

export async function status(flags: Flags): Promise<void> {
  const all = await withMigrator(flags, (migrator) => migrator.status());
  if (flags.json) return printJson(all);
  if (all.length === 0) return print('The app has no migrations.');
  printTable(
    ['STATE', 'MIGRATION', 'APPLIED AT'],
    all.map(({ state, name, appliedAt }) => [state, name, appliedAt?.toISOString() ?? '']),
  );
}
