import { randomBytes } from 'node:crypto';
import { RANDOM_SECRET_VARIABLE } from '../../auth/index.js';

/**
 * Makes the environment variables that all children of one command share. If the app has no secret,
 * a token from one child must still be valid in the next.
 */
export const childVariables = (): Record<string, string> => ({
  [RANDOM_SECRET_VARIABLE]: randomBytes(64).toString('hex'),
});

/** Tells whether `tenon dev` or `tenon start --workers` has started this process. */
export const isSupervised = (): boolean =>
  process.connected && RANDOM_SECRET_VARIABLE in process.env;

/**
 * Stops this server when its parent is killed, since it would otherwise keep the port. Node does
 * the same for a cluster's workers.
 */
export function stopWithParent(): void {
  process.once('disconnect', () => process.kill(process.pid, 'SIGTERM'));
  process.channel?.unref();
}

export function onStopSignal(stop: (signal: NodeJS.Signals) => void): void {
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) process.on(signal, stop);
}

export const describeExit = (status: number | null, signal: string | null): string =>
  signal ? `was ended by ${signal}` : `exited with status ${String(status)}`;
