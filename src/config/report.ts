import { messageOf } from '../core/index.js';

export type OnError = (error: unknown) => unknown;

const warn = (error: unknown): void =>
  process.emitWarning(error instanceof Error ? error : messageOf(error));

/**
 * Passes an error that no caller can catch to `onError`, which by default warns. It never throws.
 */
export function report(error: unknown, onError: OnError = warn): void {
  new Promise((resolve) => resolve(onError(error))).catch(warn);
}

/** Calls a listener at once, and reports what it throws or rejects with. */
export function notify(listener: () => unknown, onError: OnError | undefined): void {
  new Promise((resolve) => resolve(listener())).catch((error: unknown) => report(error, onError));
}
