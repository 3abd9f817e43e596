import { ProblemList } from '../core/index.js';
import { fingerprint } from './file-set.js';
import { report, type OnError } from './report.js';
import { readSources, type Sources } from './sources.js';

const INTERVAL = 250;

/**
 * Polls, because change events miss the swapped links of a Kubernetes volume and files that do not
 * exist yet. A change must stand for one more look, since an editor may empty a file before it writes it.
 */
export function watchSources(
  first: Sources,
  apply: (sources: Sources, problems: ProblemList) => unknown,
  onError: OnError | undefined,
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
    const [gone] = now.find(([path, print]) => print === '' && first.fingerprints.get(path)) ?? [];
    if (gone !== undefined) throw new Error(`${gone} is gone. Its settings stand until a restart.`);
    const problems = new ProblemList();
    // It adds each file that it looks for, so that mending a new include is noticed too.
    const sources = await readSources(first.plan, problems, watched);
    if (timer) await apply(sources, problems);
  };
  const schedule = (): NodeJS.Timeout =>
    setTimeout(
      () =>
        void look()
          .catch((error: unknown) => report(error, onError))
          .finally(() => (timer &&= schedule())),
      INTERVAL,
    ).unref();
  timer = schedule();
  return () => {
    clearTimeout(timer);
    timer = undefined;
  };
}
