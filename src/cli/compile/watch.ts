import { createInterface } from 'node:readline';
import { stripVTControlCharacters } from 'node:util';
import type { Project } from '../../app/index.js';
import { messageOf } from '../../core/index.js';
import { note } from '../terminal.js';
import { startCompiler, stopCompiler } from './compiler.js';
import { recordBuild, sourceState } from './freshness.js';
import { finishOutput } from './output.js';

const STARTED = /Starting (?:incremental )?compilation/;
const FINISHED = /Found (\d+) errors?\b.*Watching for file changes/;
/** How long the compiler gets to notice a change that was saved while it worked. */
const NOTICE_TIME = 1500;

export interface WatchListeners {
  onStart(): void;
  onFinish(fault: string | undefined): void;
  /** The compiler has ended by itself. */
  onEnd(): void;
}

/** Compiles at each change. Returns the function that stops it. */
export function watchSources(project: Project, listeners: WatchListeners): () => void {
  let sources = sourceState(project);
  let recheck: NodeJS.Timeout | undefined;
  const compiler = startCompiler(project, '--watch', '--preserveWatchOutput', '--locale', 'en');
  const onEnd = (): void => listeners.onEnd();
  let stop = (): void => {
    clearTimeout(recheck);
    lines.removeAllListeners('line');
    stopCompiler(compiler.off('close', onEnd));
  };

  const faultOf = (errors: string): string | undefined => {
    if (errors !== '0') return 'The project does not compile.';
    try {
      finishOutput(project);
      recordBuild(project, sources);
      return undefined;
    } catch (error) {
      return messageOf(error);
    }
  };
  // It misses files that appear during its first run.
  const startAgain = (): void => {
    stop();
    stop = watchSources(project, listeners);
  };
  const lines = createInterface(compiler.once('close', onEnd).stdout).on('line', (line) => {
    const text = stripVTControlCharacters(line);
    const [, errors] = FINISHED.exec(text) ?? [];
    if (STARTED.test(text)) {
      clearTimeout(recheck);
      if (text.includes('incremental')) sources = sourceState(project);
      listeners.onStart();
    } else if (errors !== undefined) {
      listeners.onFinish(faultOf(errors));
      if (sources !== sourceState(project)) recheck = setTimeout(startAgain, NOTICE_TIME);
    } else if (text.trim()) {
      note(line);
    }
  });
  return () => stop();
}
