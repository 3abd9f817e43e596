import { ProblemList } from '../core/index.js';
import { fingerprint } from './file-set.js';
import { readSources, type Sources } from './sources.js';

const INTERVAL = 250;

/**
 * Polls, because change events miss the swapped links of a Kubernetes volume and files that do not
 * exist yet. A change must stand for one more look, since an editor may empty a file before it writes it.
 */
export function watchSources(
  first: Sources,
  apply: (sources: Sources, problems: ProblemList) => void,
  onError: (error: unknown) => void,
): () => void {
  const watched = new Map(first.fingerprints);
  let seen = '';
  let timer: NodeJS.Timeout | undefined;
  const look = async (): Promise<void> => {
    const now = [...watched.keys()].map((path) => [path, fingerprint(path)] as const);
    const before = seen;
    seen = now.join();
    if (seen !== before || now.every(([path, print]) => watched.get(path) === print)) return;
    for (const [path, print] of now) watched.set(path, print);
    const problems = new ProblemList();
    // It adds each file that it looks for, so that mending a new include is noticed too.
    const sources = await readSources(first.plan, problems, watched);
    if (timer) apply(sources, problems);
  };
  const schedule = (): NodeJS.Timeout =>
    setTimeout(
      () =>
        void look()
          .catch(onError)
          .finally(() => (timer &&= schedule())),
      INTERVAL,
    ).unref();
  timer = schedule();
  return () => {
    clearTimeout(timer);
    timer = undefined;
  };
}
