import { readSources } from '../config/index.js';
import { ProblemList } from '../core/index.js';
import type { Migrator } from '../data/index.js';
import { startApp, type App } from './app.js';
import { compileApp, type CompiledApp } from './compile-app.js';
import { optionsIn } from './configure.js';
import { callingFiles, discover } from './discovery.js';
import { handOver, takeLaunch, type Launch } from './launch.js';
import { checkOptions, mergeOptions } from './merge-options.js';
import type { AppOptions } from './options.js';

/** Merges the options of every source, lets `adjust` change the result, and compiles the app. */
export async function compileOptions(
  options: AppOptions,
  { adjust = (merged) => merged, files = [], project }: Partial<Launch> = {},
): Promise<CompiledApp> {
  const problems = new ProblemList();
  const codeOptions = checkOptions(options, 'the options', problems);
  const callers = callingFiles(project?.entry);
  // An app that asks for no config takes only the variables that are plainly meant for it.
  const configOptions = codeOptions.config ?? { strict: false, hasShortNames: false };
  const sources = await readSources(
    { ...configOptions, files: [...(codeOptions.config?.files ?? []), ...files] },
    problems,
  );
  const settings = mergeOptions(optionsIn(sources, problems), codeOptions);
  const discovered = await discover(settings, process.cwd(), callers, problems);
  return compileApp(adjust(mergeOptions(discovered, settings)), sources, problems);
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
  const launch = takeLaunch();
  return startApp(await handOver(launch, compileOptions(options, launch)), launch?.address);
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
