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
import { note, reserveOutput, shownPath } from './terminal.js';

export const openProject = ({ project }: ProjectFlags): Promise<Project> =>
  readProject(process.cwd(), project);

type Wishes = Pick<Launch, 'adjust' | 'address' | 'isQuiet' | 'takesOver'>;

/**
 * Runs the project's entry file, or `bootstrap` if it has none, from the project's root. `compiled` is
 * the app that it asks for, and `finished` settles when the file has run to its end.
 */
export function launch(
  project: Project,
  { config = [] }: AppFlags,
  wishes: Wishes,
): { compiled: Promise<CompiledApp>; finished: Promise<unknown> } {
  const files = config.map((file) => resolve(file));
  for (const file of files) {
    if (!existsSync(file)) {
      throw new CommandError(`--config names ${shownPath(file)}, which does not exist.`);
    }
  }
  process.chdir(project.root);
  process.setSourceMapsEnabled(true);
  let isAsked = false;
  const asked = new Promise<CompiledApp>((settle, reject) => {
    const giveUp = (): void => {
      const message = `${shownPath(project.entry)} has ended without calling bootstrap() or createApp().`;
      reject(
        new CommandError(`${message}\nName the file that does as "entry" in nest-cli-like.json.`),
      );
    };
    process.once('beforeExit', giveUp);
    const onCompile = (compiling: Promise<CompiledApp>): void => {
      isAsked = true;
      process.off('beforeExit', giveUp);
      settle(compiling);
    };
    prepareLaunch({ project, files, onCompile, ...wishes });
  });
  const running: Promise<unknown> = existsSync(project.entry)
    ? import(pathToFileURL(project.entry).href)
    : bootstrap();
  const finished = running.catch(async (error: unknown) => {
    if (isAsked || error instanceof BootError || error instanceof TenonError) throw error;
    throw new BootError([await importFailure(project.entry, error)]);
  });
  return { compiled: Promise.race([asked, finished.then(() => asked)]), finished };
}

/** The app as its sources now declare it. Nothing of it has been constructed or opened. */
export async function loadApp(
  flags: AppFlags,
  adjust: Launch['adjust'] = (options) => ({
    ...options,
    log: { ...options.log, level: 'warn', destination: process.stderr },
  }),
): Promise<{ project: Project; app: CompiledApp }> {
  reserveOutput();
  const project = await openProject(flags);
  if (flags.build !== false && canBuild(project) && isStale(project)) {
    note('Compiling…');
    await build(project);
  }
  return { project, app: await launch(project, flags, { adjust, takesOver: true }).compiled };
}
