import type { ListenOptions } from '../http/index.js';
import type { CompiledApp } from './compile-app.js';
import type { AppOptions } from './options.js';
import type { Project } from './project-file.js';

/** What the `tenon` command asks of the app that a project's entry file is about to make. */
export interface Launch {
  readonly project: Project;
  /** Further config files. */
  readonly files: readonly string[];
  /** Has the last word on the options. */
  readonly adjust?: (options: AppOptions) => AppOptions;
  /** Wins over the argument of `listen`. */
  readonly address?: ListenOptions;
  readonly isQuiet?: boolean;
  /** Hears that the entry file has asked for its app. With `takesOver`, that call never returns. */
  readonly onCompile: (compiling: Promise<CompiledApp>) => void;
  readonly takesOver: boolean;
}

/**
 * An entry file may give `bootstrap` or `createApp` options that are code, so the command can only
 * see the real app by importing that file. This is how it reaches the first such call.
 */
let waiting: Launch | undefined;

export function prepareLaunch(launch: Launch): void {
  waiting = launch;
}

export function takeLaunch(): Launch | undefined {
  const launch = waiting;
  waiting = undefined;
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
