import { ProblemList } from '../core/index.js';
import { startApp, type App } from './app.js';
import { compileApp } from './compile-app.js';
import { callingFiles, discover } from './discovery.js';
import { checkOptions, mergeOptions, type AppOptions } from './options.js';

/**
 * Checks every declaration, then starts the singletons. Rejects with a `BootError` that lists all
 * the mistakes it found.
 *
 * @example
 * const app = await createApp({ components: [BookResource], database: { url: 'sqlite::memory:', synchronize: true } });
 * await app.listen({ port: 3000 });
 */
export async function createApp(options: AppOptions = {}): Promise<App> {
  const problems = new ProblemList();
  const given = checkOptions(options, 'the options', problems);
  const found = await discover(given, process.cwd(), callingFiles(), problems);
  return startApp(await compileApp(mergeOptions(found, given), problems));
}
