import { formatSize } from '../../core/index.js';
import type { RunEvent, RunObserver, StepRecord } from '../../etl/index.js';
import { note, paint } from '../terminal.js';

const FRAMES = '⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏';
const REDRAW_INTERVAL = 100;
const MARKS = { succeeded: ['green', '✓'], skipped: ['gray', '–'], failed: ['red', '✗'] } as const;

export const seconds = (milliseconds: number): string => `${(milliseconds / 1000).toFixed(1)} s`;

function summary({ status, write, milliseconds }: StepRecord): string {
  if (!write || status === 'skipped')
    return status === 'skipped'
      ? 'done in an earlier attempt'
      : `failed after ${seconds(milliseconds)}`;
  const removed = write.rowsRemoved
    ? `, ${write.rowsRemoved.toLocaleString('en')} replaced or removed`
    : '';
  return `${write.rows.toLocaleString('en')} ${write.rows === 1 ? 'row' : 'rows'}${removed}, ${formatSize(write.bytes)}, ${seconds(milliseconds)}`;
}

/** Prints a line for each step that ends. In a terminal, one more line shows those that are running. */
export class Progress implements RunObserver {
  readonly #running = new Map<string, number>();
  #steps: readonly string[] = [];
  #ended = 0;
  #timer: NodeJS.Timeout | undefined;

  onEvent(event: RunEvent): void {
    if (event.type === 'pipelineStart') {
      this.#steps = event.steps;
      if (process.stderr.isTTY)
        this.#timer = setInterval(() => this.#draw(), REDRAW_INTERVAL).unref();
    }
    if (event.type === 'stepStart') this.#running.set(event.name, Date.now());
    if (event.type === 'stepEnd') this.#end(event.step);
    if (event.type === 'pipelineEnd') {
      this.#clear();
      clearInterval(this.#timer);
    }
  }

  #end(step: StepRecord): void {
    this.#running.delete(step.name);
    this.#ended++;
    this.#clear();
    const [colour, mark] = MARKS[step.status];
    note(
      `${paint(colour, mark, process.stderr)} ${step.name.padEnd(Math.max(...this.#steps.map(({ length }) => length)))}  ${summary(step)}`,
    );
    for (const warning of [...step.warnings, ...(step.write?.repair?.warnings ?? [])])
      note(`  ${paint('yellow', 'warning:', process.stderr)} ${warning}`);
  }

  #clear(): void {
    if (this.#timer) process.stderr.write('\r\x1b[K');
  }

  #draw(): void {
    const now = Date.now();
    const running = [...this.#running]
      .map(([name, since]) => `${name} ${seconds(now - since)}`)
      .join(', ');
    const line = `${FRAMES.charAt(Math.floor(now / REDRAW_INTERVAL) % FRAMES.length)} ${this.#ended} of ${this.#steps.length} done  ${running}`;
    // It ends at the start of the line, so that whatever a step prints overwrites it.
    process.stderr.write(`\r\x1b[K${line.slice(0, (process.stderr.columns || 80) - 1)}\r`);
  }
}
