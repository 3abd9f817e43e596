import { readSources } from '../config/index.js';
import { ProblemList } from '../core/index.js';
import { startApp, type App } from './app.js';
import type { Migrator } from '../data/index.js';
import { compileApp, type CompiledApp } from './compile-app.js';
import { optionsIn } from './configure.js';
import { callingFiles, discover } from './discovery.js';
import { checkOptions, mergeOptions, type AppOptions } from './options.js';

/** `adjust` has the last word on the options, once those of every source are merged. */
export async function compileOptions(
  options: AppOptions,
  adjust = (merged: AppOptions): AppOptions => merged,
): Promise<CompiledApp> {
  const problems = new ProblemList();
  const given = checkOptions(options, 'the options', problems);
  const callers = callingFiles();
  // An app that asks for no config takes only the variables that are plainly meant for it.
  const sources = await readSources(
    given.config ?? { strict: false, hasShortNames: false },
    problems,
  );
  const settings = mergeOptions(optionsIn(sources, problems), given);
  const found = await discover(settings, process.cwd(), callers, problems);
  return compileApp(adjust(mergeOptions(found, settings)), sources, problems);
}

/**
 * Checks every declaration, then starts the singletons. Rejects with a `BootError` that lists all
 * the mistakes it found.
 *
 * @example
 * const app = await createApp({ components: [BookResource], database: { url: 'sqlite::memory:', synchronize: true } });
 * await app.listen({ port: 3000 });
 */
export async function createApp(options: AppOptions = {}): Promise<App> {
  return startApp(await compileOptions(options));
}

/**
 * Checks an app's declarations without starting it, and gives the migrator of its `database`, or of
 * one of its `databases` by name.
 *
 * @example
 * const migrator = await createMigrator({ discover: ['dist/**\/*.js'], database: { url } });
 * await migrator.generate('add orders', { folder: 'src/migrations' });
 */
export async function createMigrator(options: AppOptions, database?: string): Promise<Migrator> {
  const { data, logger } = await compileOptions(options);
  return data.migrator(database, logger);
}
