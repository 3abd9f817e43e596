import type { Runner } from './runner.js';
import type { JobStore } from './store.js';

/** How jobs that are due reach a runner. */
export interface Transport {
  /** Passes on what is due now. */
  deliver(): Promise<void>;
  /** Stops taking jobs. It is called before the runner drains. */
  pause(): Promise<void>;
  close(): Promise<void>;
}

/** `slots` is how many jobs of each queue this process runs at once. */
export function embeddedTransport(
  store: JobStore,
  runner: Runner,
  slots: ReadonlyMap<string, number>,
): Transport {
  const lanes = [...slots].map(([queue, size]) => ({ queue, size, busy: new Set<string>() }));
  return {
    async deliver() {
      for (const { queue, size, busy } of lanes) {
        if (busy.size === size) continue;
        // Jobs that are still being claimed are listed again, and are skipped.
        for (const claim of await store.due(queue, size)) {
          if (busy.size === size || busy.has(claim.id)) continue;
          busy.add(claim.id);
          void runner.run(claim).then((isStored) => {
            busy.delete(claim.id);
            if (isStored) store.onWork();
          });
        }
      }
    },
    pause: () => Promise.resolve(),
    close: () => Promise.resolve(),
  };
}
