const SIGNALS = ['SIGTERM', 'SIGINT'] as const;

/** The listeners that Tenon added, to tell them from the program's own. */
const OURS = new WeakSet<object>();

/** npm passes on the Ctrl-C that the terminal has already sent, which is not a second one. */
const ECHO_WINDOW = 1000;

/**
 * Closes the app on a signal, and ends the process once the last app has closed. A program with a
 * listener of its own decides that itself. Returns the function that stops listening.
 */
export function closeOnSignals(close: () => Promise<void>): () => void {
  let firstAt: number | undefined;
  const listener = (signal: NodeJS.Signals): void => {
    const mayExit = process.listeners(signal).every((other) => OURS.has(other));
    if (firstAt !== undefined) {
      if (mayExit && signal === 'SIGINT' && Date.now() - firstAt > ECHO_WINDOW) process.exit(130);
      return;
    }
    firstAt = Date.now();
    void close()
      .catch(() => {
        process.exitCode = 1; // `close` has logged why
      })
      .then(() => {
        if (mayExit && process.listenerCount(signal) === 0) process.exit();
      });
  };
  OURS.add(listener);
  for (const signal of SIGNALS) process.prependListener(signal, listener);
  return () => {
    for (const signal of SIGNALS) process.off(signal, listener);
  };
}
