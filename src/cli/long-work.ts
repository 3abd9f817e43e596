import { CommandError } from './command-error.js';

const FRAMES = '⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏';
const REDRAW_INTERVAL = 100;

/** Aborts at the first SIGINT or SIGTERM. A second ends the process. */
export function stopSignal(): AbortSignal {
  const stopping = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM']) {
    process.once(signal, () => stopping.abort(new CommandError(`It was stopped by ${signal}.`)));
  }
  return stopping.signal;
}

/** In a terminal, a line that keeps saying what is going on. */
export class StatusLine {
  readonly #timer: NodeJS.Timeout | undefined;

  constructor(private readonly describe: () => string) {
    if (process.stderr.isTTY) {
      this.#timer = setInterval(() => this.#draw(), REDRAW_INTERVAL).unref();
    }
  }

  /** Before anything else is printed. */
  clear(): void {
    if (this.#timer) process.stderr.write('\r\x1b[K');
  }

  stop(): void {
    this.clear();
    clearInterval(this.#timer);
  }

  #draw(): void {
    const line = `${FRAMES.charAt(Math.floor(Date.now() / REDRAW_INTERVAL) % FRAMES.length)} ${this.describe()}`;
    // It ends at the start of the line, so that whatever the work prints overwrites it.
    process.stderr.write(`\r\x1b[K${line.slice(0, (process.stderr.columns || 80) - 1)}\r`);
  }
}
