import { readSources } from '../config/index.js';
import { BootError, ProblemList, TenonError } from '../core/index.js';
import { joinPaths } from '../http/index.js';
import { DEFAULT_TITLE, docsPath } from '../openapi/index.js';
import { startApp, type App } from './app.js';
import { compileApp, type CompiledApp } from './compile-app.js';
import { optionsIn } from './configure.js';
import { callingFiles, discover } from './discovery.js';
import { handOver, takeLaunch, type Launch } from './launch.js';
import { checkOptions, mergeOptions } from './merge-options.js';
import type { AppOptions } from './options.js';
import { readProject } from './project-file.js';

/** The argument of `bootstrap`. Its app options win over the config files and the environment. */
export interface BootstrapOptions extends AppOptions {
  /** One of the `projects` in `nest-cli-like.json`. By default its `defaultProject`. */
  readonly project?: string;
  /** Where to start looking for `nest-cli-like.json`. By default the working folder. */
  readonly cwd?: string;
}

function banner(url: string, { openapi = {} }: AppOptions): string {
  const docs = docsPath(openapi);
  const running = `${openapi.title ?? DEFAULT_TITLE} is running at ${url}\n`;
  return docs === undefined ? running : `${running}Docs: ${url}${joinPaths(docs)}\n`;
}

async function compileProject(
  { project: name, cwd = process.cwd(), ...appOptions }: BootstrapOptions,
  launch: Launch | undefined,
): Promise<CompiledApp> {
  // The stack is read before the first await, while the caller is still on it.
  const directCallers = callingFiles();
  const problems = new ProblemList();
  const project = launch?.project ?? (await readProject(cwd, name));
  const callers = [...directCallers, ...callingFiles(project.entry)];
  const codeOptions = checkOptions(appOptions, 'the options', problems);
  const files = [...(codeOptions.config?.files ?? []), ...(launch?.files ?? [])];
  const sources = await readSources(
    { root: project.root, folder: project.configDir, ...codeOptions.config, files },
    problems,
  );
  // This comes before any class is imported, so that a decorator finds the values of .env in process.env.
  if (!codeOptions.config?.variables) Object.assign(process.env, sources.variables);
  const settings = mergeOptions(optionsIn(sources, problems), codeOptions);
  const options = mergeOptions(
    await discover(project, project.outDir, callers, problems),
    await discover(settings, cwd, callers, problems),
    settings,
  );
  return compileApp(launch?.adjust?.(options) ?? options, sources, problems);
}

async function serve(bootstrapOptions: BootstrapOptions): Promise<App> {
  const launch = takeLaunch();
  const compiled = await handOver(launch, compileProject(bootstrapOptions, launch));
  const { options } = compiled;
  const app = await startApp(compiled, launch?.address);
  try {
    const url = await app.listen();
    if (options.log?.level !== 'silent' && !launch?.isQuiet) {
      process.stdout.write(banner(url, options));
    }
    return app;
  } catch (error) {
    await app.close();
    throw error;
  }
}

/**
 * The whole entry point of a project: reads `nest-cli-like.json` and the config files, discovers
 * the classes, and listens. For a mistake it prints the problems and ends the process with status 1.
 *
 * @example
 * await bootstrap();
 */
export async function bootstrap(options: BootstrapOptions = {}): Promise<App> {
  try {
    return await serve(options);
  } catch (error) {
    if (!(error instanceof BootError || error instanceof TenonError)) throw error;
    await new Promise((resolve) => process.stderr.write(`${error.message}\n`, resolve));
    process.exit(1);
  }
}
