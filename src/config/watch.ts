import { ProblemList } from '../core/index.js';
import { fingerprint } from './file-set.js';
import { report, type OnError } from './report.js';
import { readSources, type Sources } from './sources.js';

const POLL_INTERVAL_MS = 250;

/**
 * Calls `apply` with new sources when the files change, and returns a function that stops watching.
 *
 * It polls, because change events miss the swapped links of a Kubernetes volume and files that do
 * not exist yet. A change must last for one more poll, since an editor may empty a file before it
 * writes it.
 */
export function watchSources(
  first: Sources,
  apply: (sources: Sources, problems: ProblemList) => unknown,
  onError: OnError | undefined,
): () => void {
  /** The fingerprint that each file had when it was last read. */
  const watched = new Map(first.fingerprints);
  let previousPoll = '';
  /** This is undefined once watching has stopped. */
  let timer: NodeJS.Timeout | undefined;

  const poll = async (): Promise<void> => {
    const current = [...watched.keys()].map((path) => [path, fingerprint(path)] as const);
    const thisPoll = current.join();
    const isStable = thisPoll === previousPoll;
    previousPoll = thisPoll;
    const hasChanged = current.some(([path, print]) => watched.get(path) !== print);
    if (!isStable || !hasChanged) return;
    for (const [path, print] of current) watched.set(path, print);
    const [gone] =
      current.find(([path, print]) => print === '' && first.fingerprints.get(path)) ?? [];
    if (gone !== undefined) throw new Error(`${gone} is gone. Its settings stand until a restart.`);
    const problems = new ProblemList();
    // Each file that is looked for joins `watched`, so that a fix to a new include is noticed too.
    const sources = await readSources(first.plan, problems, watched);
    if (timer) await apply(sources, problems);
  };
  const pollAndReschedule = async (): Promise<void> => {
    try {
      await poll();
    } catch (error) {
      report(error, onError);
    }
    if (timer) schedule();
  };
  const schedule = (): void => {
    timer = setTimeout(() => void pollAndReschedule(), POLL_INTERVAL_MS).unref();
  };

  schedule();
  return () => {
    clearTimeout(timer);
    timer = undefined;
  };
}
