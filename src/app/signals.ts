const SIGNALS = ['SIGTERM', 'SIGINT'] as const;

/** The listeners that Tenon added, to tell them from the program's own. */
const TENON_LISTENERS = new WeakSet<object>();

/** npm passes on the Ctrl-C that the terminal has already sent, so a repeat this soon does not count as a second Ctrl-C. */
const REPEATED_SIGNAL_WINDOW_MS = 1000;

/**
 * Closes the app on a signal, and ends the process once the last app has closed. A program with a
 * listener of its own decides that itself. Returns the function that stops listening.
 */
export function closeOnSignals(close: () => Promise<void>): () => void {
  let firstSignalAt: number | undefined;
  const listener = (signal: NodeJS.Signals): void => {
    const mayExit = process.listeners(signal).every((other) => TENON_LISTENERS.has(other));
    if (firstSignalAt !== undefined) {
      if (
        mayExit &&
        signal === 'SIGINT' &&
        Date.now() - firstSignalAt > REPEATED_SIGNAL_WINDOW_MS
      ) {
        process.exit(130);
      }
      return;
    }
    firstSignalAt = Date.now();
    void close()
      .catch(() => {
        // `close` has already logged the cause.
        process.exitCode = 1;
      })
      .then(() => {
        if (mayExit && process.listenerCount(signal) === 0) process.exit();
      });
  };
  TENON_LISTENERS.add(listener);
  for (const signal of SIGNALS) process.prependListener(signal, listener);
  return () => {
    for (const signal of SIGNALS) process.off(signal, listener);
  };
}
