import { randomBytes } from 'node:crypto';
import { STAND_IN_SECRET } from '../../auth/index.js';

/** For each child of one command. Without a secret of the app's, a token from one must still pass in the next. */
export const childVariables = (): Record<string, string> => ({
  [STAND_IN_SECRET]: randomBytes(64).toString('hex'),
});

/** Whether `tenon dev` or `tenon start --workers` has started this process. */
export const isSupervised = (): boolean => process.connected && STAND_IN_SECRET in process.env;

/** A server whose parent has been killed would keep the port. Node sees to that for a cluster's workers. */
export function followParent(): void {
  process.once('disconnect', () => process.kill(process.pid, 'SIGTERM'));
  process.channel?.unref();
}

export function onStopSignal(stop: (signal: NodeJS.Signals) => void): void {
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) process.on(signal, stop);
}

export const describeExit = (status: number | null, signal: string | null): string =>
  signal ? `was ended by ${signal}` : `exited with status ${String(status)}`;
