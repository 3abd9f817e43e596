import type { WorkerParts } from './worker.js';

const MAX_ATTEMPTS = 10_000;

/**
 * Runs waiting jobs one at a time until none is left, and returns their ids. With `includeDelayed`,
 * it also runs those that are not due yet.
 */
export async function runPending(
  { store, runner }: WorkerParts,
  includeDelayed: boolean,
): Promise<string[]> {
  const ids = new Set<string>();
  for (let attempts = 0; attempts < MAX_ATTEMPTS; attempts++) {
    const claim = await store.next(includeDelayed);
    if (!claim) return [...ids];
    if (!(await runner.run(claim))) throw new Error("A job's state could not be stored.");
    ids.add(claim.id);
  }
  throw new RangeError(
    `Jobs are still waiting after ${MAX_ATTEMPTS} attempts. One may be dispatching itself.`,
  );
}
