import type { ListenOptions } from '../http/index.js';
import type { CompiledApp } from './compile-app.js';
import type { AppOptions } from './options.js';
import type { Project } from './project-file.js';

/** What the `tenon` command asks of the app that a project's entry file is about to make. */
export interface Launch {
  readonly project: Project;
  /** These config files are read after the project's own. */
  readonly files: readonly string[];
  /** Changes the options after those of every source have been merged. */
  readonly adjust?: (options: AppOptions) => AppOptions;
  /** Overrides the argument of `listen`. */
  readonly address?: ListenOptions;
  readonly isQuiet?: boolean;
  /** Is called when the entry file asks for its app. */
  readonly onCompile: (compiling: Promise<CompiledApp>) => void;
  /** The command keeps the app, so the entry file's call never returns. */
  readonly takesOver: boolean;
}

/**
 * An entry file may give `bootstrap` or `createApp` options that are code, so the command can only
 * see the real app by importing that file. This is how it reaches the first such call.
 */
let pendingLaunch: Launch | undefined;

export function prepareLaunch(launch: Launch): void {
  pendingLaunch = launch;
}

export function takeLaunch(): Launch | undefined {
  const launch = pendingLaunch;
  pendingLaunch = undefined;
  return launch;
}

/** Gives the compiled app back to the entry file, unless the command keeps it. */
export function handOver(
  launch: Launch | undefined,
  compiling: Promise<CompiledApp>,
): Promise<CompiledApp> {
  launch?.onCompile(compiling);
  return launch?.takesOver ? new Promise(() => undefined) : compiling;
}
