import { setTimeout as sleep } from 'node:timers/promises';

/** How long a schema change goes on trying for a lock before it fails. */
const GIVE_UP_MS = 10 * 60_000;
const FIRST_PAUSE_MS = 100;
const LONGEST_PAUSE_MS = 5000;

/** How a schema change waits for a table that is in use. */
export interface LockWait {
  /** How long one try may wait. Every later query on the table queues behind it for that long. */
  readonly timeoutMs: number;
  readonly onFirstRetry: () => void;
}

/** Lists the error and each of its causes. Tenon and TypeORM both wrap the driver's error. */
function causesOf(error: unknown): object[] {
  if (typeof error !== 'object' || error === null) return [];
  return [error, ...causesOf((error as Error).cause)];
}

/**
 * Runs `work` again for as long as it fails to get a lock. The pauses let other queries through.
 */
export async function retryWhileLocked<T>(
  work: () => Promise<T>,
  isLocked: (error: { code?: unknown; errno?: unknown }) => boolean,
  { onFirstRetry }: LockWait,
): Promise<T> {
  const deadline = Date.now() + GIVE_UP_MS;
  for (let retries = 0; ; retries++) {
    try {
      return await work();
    } catch (error) {
      if (!causesOf(error).some(isLocked) || Date.now() > deadline) throw error;
    }
    if (retries === 0) onFirstRetry();
    await sleep(Math.min(FIRST_PAUSE_MS * 2 ** retries, LONGEST_PAUSE_MS));
  }
}
