import { CommandError } from './command-error.js';

const SPINNER_FRAMES = '⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏';
const REDRAW_INTERVAL_MS = 100;
const DEFAULT_TERMINAL_COLUMNS = 80;
const ERASE_LINE = '\r\x1b[K';

/** Returns a signal that aborts at the first SIGINT or SIGTERM. A second one ends the process. */
export function stopSignal(): AbortSignal {
  const stopping = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM']) {
    process.once(signal, () => stopping.abort(new CommandError(`It was stopped by ${signal}.`)));
  }
  return stopping.signal;
}

/** A line with a spinner that says what is going on. It is drawn only in a terminal. */
export class StatusLine {
  readonly #timer: NodeJS.Timeout | undefined;

  constructor(private readonly describe: () => string) {
    if (process.stderr.isTTY) {
      this.#timer = setInterval(() => this.#draw(), REDRAW_INTERVAL_MS).unref();
    }
  }

  /** Erases the line. Call this before printing anything else. */
  clear(): void {
    if (this.#timer) process.stderr.write(ERASE_LINE);
  }

  stop(): void {
    this.clear();
    clearInterval(this.#timer);
  }

  #draw(): void {
    const frame = Math.floor(Date.now() / REDRAW_INTERVAL_MS) % SPINNER_FRAMES.length;
    const width = (process.stderr.columns || DEFAULT_TERMINAL_COLUMNS) - 1;
    const line = `${SPINNER_FRAMES.charAt(frame)} ${this.describe()}`.slice(0, width);
    // The cursor returns to the start of the line, so that whatever the work prints overwrites it.
    process.stderr.write(`${ERASE_LINE}${line}\r`);
  }
}
