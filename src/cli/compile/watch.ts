import { createInterface } from 'node:readline';
import { stripVTControlCharacters } from 'node:util';
import type { Project } from '../../app/index.js';
import { messageOf } from '../../core/index.js';
import { note } from '../terminal.js';
import { startCompiler, stopCompiler } from './compiler.js';
import { recordBuild, sourceFingerprint } from './freshness.js';
import { finishOutput } from './output.js';

const STARTED = /Starting (?:incremental )?compilation/;
const FINISHED = /Found (\d+) errors?\b.*Watching for file changes/;
/** The compiler gets this long to notice a change that was saved while it worked. */
const CHANGE_DETECTION_WAIT_MS = 1500;

export interface WatchListeners {
  onStart(): void;
  onFinish(failure: string | undefined): void;
  /** The compiler has ended by itself. */
  onEnd(): void;
}

/** Compiles at each change. Returns the function that stops it. */
export function watchSources(project: Project, listeners: WatchListeners): () => void {
  let sources = sourceFingerprint(project);
  let recheck: NodeJS.Timeout | undefined;
  const compiler = startCompiler(project, '--watch', '--preserveWatchOutput', '--locale', 'en');
  const onEnd = (): void => listeners.onEnd();
  let stop = (): void => {
    clearTimeout(recheck);
    lines.removeAllListeners('line');
    compiler.off('close', onEnd);
    stopCompiler(compiler);
  };

  /** Returns the reason why the build has failed, if it has. */
  const finishBuild = (errorCount: string): string | undefined => {
    if (errorCount !== '0') return 'The project does not compile.';
    try {
      finishOutput(project);
      recordBuild(project, sources);
      return undefined;
    } catch (error) {
      return messageOf(error);
    }
  };
  // The compiler misses files that appear during its first run.
  const restartCompiler = (): void => {
    stop();
    stop = watchSources(project, listeners);
  };
  compiler.once('close', onEnd);
  const lines = createInterface(compiler.stdout);
  lines.on('line', (line) => {
    const text = stripVTControlCharacters(line);
    const [, errorCount] = FINISHED.exec(text) ?? [];
    if (STARTED.test(text)) {
      clearTimeout(recheck);
      if (text.includes('incremental')) sources = sourceFingerprint(project);
      listeners.onStart();
    } else if (errorCount !== undefined) {
      listeners.onFinish(finishBuild(errorCount));
      if (sources !== sourceFingerprint(project)) {
        recheck = setTimeout(restartCompiler, CHANGE_DETECTION_WAIT_MS);
      }
    } else if (text.trim()) {
      note(line);
    }
  });
  return () => stop();
}
