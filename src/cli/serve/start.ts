import cluster from 'node:cluster';
import {
  bareProject,
  closeOnSignals,
  isInProject,
  startApp,
  type AppOptions,
  type Project,
} from '../../app/index.js';
import { databasesOf } from '../../data/index.js';
import type { ListenOptions } from '../../http/index.js';
import { CommandError } from '../command-error.js';
import { build, canBuild } from '../compile/build.js';
import { isStale } from '../compile/freshness.js';
import { hasOutput } from '../compile/output.js';
import { launch, openProject } from '../load-app.js';
import type { AppFlags, ProjectFlags } from '../options.js';
import { displayPath, note, print, warn } from '../terminal.js';
import { superviseWorkers } from './cluster.js';
import { isSupervised, stopWithParent } from './supervision.js';

const forever = (): Promise<never> => new Promise(() => undefined);

export async function buildProject(flags: ProjectFlags): Promise<void> {
  const project = await openProject(flags);
  await build(project);
  note(`Compiled into ${displayPath(project.outDir)}.`);
}

/**
 * Opens a project that must be compiled already. A deployed project is never compiled implicitly.
 */
async function builtProject(flags: ProjectFlags): Promise<Project> {
  const project = await openProject(flags);
  if (isSupervised()) return project;
  if (!hasOutput(project)) {
    throw new CommandError(
      `${displayPath(project.outDir)} has no compiled files.\nRun: tenon build`,
    );
  }
  if (canBuild(project) && isStale(project)) {
    warn('The sources have changed since they were compiled. Run: tenon build');
  }
  return project;
}

function requireSharedDatabase(options: AppOptions): void {
  if ([...databasesOf(options).values()].some(({ url }) => url.startsWith('sqlite::memory:'))) {
    throw new CommandError(
      'Each process would have an in-memory database of its own.\nUse a SQLite file or a database server.',
    );
  }
}

type StartFlags = AppFlags & ListenOptions & { readonly workers?: number };
type Adjust = (options: AppOptions) => AppOptions;

export const serveWithoutProject = (flags: StartFlags, change?: Adjust): Promise<never> =>
  serve(bareProject(process.cwd()), flags, change);

/**
 * Serves the project. Outside a project, config files alone can make an app, such as one that
 * serves models.
 */
export async function start(flags: StartFlags): Promise<never> {
  const isBare =
    flags.config !== undefined && flags.project === undefined && !isInProject(process.cwd());
  return isBare ? serveWithoutProject(flags) : serve(await builtProject(flags), flags);
}

async function serve(
  project: Project,
  flags: StartFlags,
  change: Adjust = (options) => options,
): Promise<never> {
  const { host, port, workers = 1 } = flags;
  if (flags.workers !== undefined && cluster.isPrimary) return superviseWorkers(workers);
  if (isSupervised() && cluster.isPrimary) stopWithParent();
  const adjust = (options: AppOptions): AppOptions => {
    if (workers > 1) requireSharedDatabase(options);
    return change(options);
  };
  const { compiled, finished } = launch(project, flags, {
    address: { host, port },
    isQuiet: (cluster.worker?.id ?? 1) > 1,
    takesOver: false,
    adjust,
  });
  // The entry file gets a boot error too, and may print it itself.
  await Promise.all([finished, finished.then(() => compiled), compiled.catch(() => undefined)]);
  return forever();
}

export async function worker(
  flags: AppFlags & { readonly queue?: readonly string[] },
): Promise<never> {
  const adjust = (options: AppOptions): AppOptions => {
    requireSharedDatabase(options);
    const configured = options.jobs?.worker;
    // `false` is meant for the processes that serve requests from the same settings.
    const queues = flags.queue ?? (configured === false ? true : configured);
    return { ...options, jobs: { ...options.jobs, worker: queues } };
  };
  const project = await builtProject(flags);
  const compiled = await launch(project, flags, { adjust, takesOver: true }).compiled;
  const queues = compiled.jobs.queues();
  if (queues.length === 0) {
    throw new CommandError('The app has no job to run.\nAdd one with: tenon generate job <name>');
  }
  const app = await startApp(compiled);
  closeOnSignals(() => app.close());
  if (compiled.options.log?.level !== 'silent') print(`Running the jobs of: ${queues.join(', ')}`);
  return forever();
}
