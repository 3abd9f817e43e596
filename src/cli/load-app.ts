import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import {
  bootstrap,
  importFailure,
  prepareLaunch,
  readProject,
  type CompiledApp,
  type Launch,
  type Project,
} from '../app/index.js';
import { BootError, TenonError } from '../core/index.js';
import { CommandError } from './command-error.js';
import { build, canBuild } from './compile/build.js';
import { isStale } from './compile/freshness.js';
import type { AppFlags, ProjectFlags } from './options.js';
import { displayPath, note, reserveOutput } from './terminal.js';

export const openProject = ({ project }: ProjectFlags): Promise<Project> =>
  readProject(process.cwd(), project);

type LaunchOptions = Pick<Launch, 'adjust' | 'address' | 'isQuiet' | 'takesOver'>;

function resolveConfigFiles(paths: readonly string[]): string[] {
  const files = paths.map((path) => resolve(path));
  const missing = files.find((file) => !existsSync(file));
  if (missing !== undefined) {
    throw new CommandError(`--config names ${displayPath(missing)}, which does not exist.`);
  }
  return files;
}

/**
 * Runs the project's entry file, or `bootstrap` if it has none, from the project's root. `compiled`
 * is the app that the file creates, and `finished` settles when the file has run to its end.
 */
export function launch(
  project: Project,
  { config = [] }: AppFlags,
  launchOptions: LaunchOptions,
): { compiled: Promise<CompiledApp>; finished: Promise<unknown> } {
  const files = resolveConfigFiles(config);
  process.chdir(project.root);
  process.setSourceMapsEnabled(true);
  let isAppRequested = false;
  const requestedApp = new Promise<CompiledApp>((settle, reject) => {
    const onEarlyExit = (): void => {
      const message = `${displayPath(project.entry)} has ended without calling bootstrap() or createApp().`;
      reject(
        new CommandError(`${message}\nName the file that does as "entry" in nest-cli-like.json.`),
      );
    };
    process.once('beforeExit', onEarlyExit);
    const onCompile = (compiling: Promise<CompiledApp>): void => {
      isAppRequested = true;
      process.off('beforeExit', onEarlyExit);
      settle(compiling);
    };
    prepareLaunch({ project, files, onCompile, ...launchOptions });
  });
  const running: Promise<unknown> = existsSync(project.entry)
    ? import(pathToFileURL(project.entry).href)
    : bootstrap();
  const finished = running.catch(async (error: unknown) => {
    if (isAppRequested || error instanceof BootError || error instanceof TenonError) throw error;
    throw new BootError([await importFailure(project.entry, error)]);
  });
  return { compiled: Promise.race([requestedApp, finished.then(() => requestedApp)]), finished };
}

const logWarningsToStderr: Launch['adjust'] = (options) => ({
  ...options,
  log: { ...options.log, level: 'warn', destination: process.stderr },
});

/** Compiles the app as its sources now declare it, without constructing or opening anything. */
export async function loadApp(
  flags: AppFlags,
  adjust = logWarningsToStderr,
): Promise<{ project: Project; app: CompiledApp }> {
  reserveOutput();
  const project = await openProject(flags);
  if (flags.build !== false && canBuild(project) && isStale(project)) {
    note('Compiling…');
    await build(project);
  }
  const app = await launch(project, flags, { adjust, takesOver: true }).compiled;
  return { project, app };
}
