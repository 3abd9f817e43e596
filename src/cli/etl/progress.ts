import { formatSize } from '../../core/index.js';
import type { RunEvent, RunObserver, StepRecord } from '../../pipelines/index.js';
import { StatusLine } from '../long-work.js';
import { note, paint } from '../terminal.js';

const MARKS = { succeeded: ['green', '✓'], skipped: ['gray', '–'], failed: ['red', '✗'] } as const;

export const formatSeconds = (milliseconds: number): string =>
  `${(milliseconds / 1000).toFixed(1)} s`;

function summary({ status, write, milliseconds }: StepRecord): string {
  if (status === 'skipped') return 'done in an earlier attempt';
  if (!write) return `failed after ${formatSeconds(milliseconds)}`;
  const parts = [`${write.rows.toLocaleString('en')} ${write.rows === 1 ? 'row' : 'rows'}`];
  if (write.rowsRemoved) {
    parts.push(`${write.rowsRemoved.toLocaleString('en')} replaced or removed`);
  }
  return [...parts, formatSize(write.bytes), formatSeconds(milliseconds)].join(', ');
}

/** Prints a line for each step that ends. In a terminal, one more line shows those that are running. */
export class Progress implements RunObserver {
  readonly #running = new Map<string, number>();
  #steps: readonly string[] = [];
  #endedCount = 0;
  #status: StatusLine | undefined;

  onEvent(event: RunEvent): void {
    if (event.type === 'pipelineStart') {
      this.#steps = event.steps;
      this.#status = new StatusLine(() => this.#describe());
    }
    if (event.type === 'stepStart') this.#running.set(event.name, Date.now());
    if (event.type === 'stepEnd') this.#end(event.step);
    if (event.type === 'pipelineEnd') this.#status?.stop();
  }

  #end(step: StepRecord): void {
    this.#running.delete(step.name);
    this.#endedCount++;
    this.#status?.clear();
    const [colour, mark] = MARKS[step.status];
    const nameWidth = Math.max(...this.#steps.map(({ length }) => length));
    note(`${paint(colour, mark, process.stderr)} ${step.name.padEnd(nameWidth)}  ${summary(step)}`);
    for (const warning of [...step.warnings, ...(step.write?.repair?.warnings ?? [])]) {
      note(`  ${paint('yellow', 'warning:', process.stderr)} ${warning}`);
    }
  }

  #describe(): string {
    const now = Date.now();
    const running = [...this.#running]
      .map(([name, since]) => `${name} ${formatSeconds(now - since)}`)
      .join(', ');
    return `${this.#endedCount} of ${this.#steps.length} done  ${running}`;
  }
}
