import { fork, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { Mutex } from 'async-mutex';
import { finishesWithin } from '../../core/index.js';
import { COMMAND_FILE } from '../packages.js';
import { childVariables, describeExit } from './supervision.js';

/** A request in progress should not hold up the next edit for the whole of `shutdown.timeout`. */
const STOP_TIMEOUT_MS = 3000;

/** The one server process of `tenon dev`. */
export class DevServer {
  readonly #variables = childVariables();
  #child: ChildProcess | undefined;
  readonly #changes = new Mutex();
  #isRestartPending = false;

  constructor(
    private readonly args: readonly string[],
    private readonly onCrash: (exitDescription: string) => void,
  ) {}

  /** Restarts that are requested while the old process stops are merged into one. */
  restart(): void {
    this.#isRestartPending = true;
    void this.#changes.runExclusive(async () => {
      if (this.#isRestartPending) await this.#stopChild();
      if (this.#isRestartPending) this.#startChild();
    });
  }

  stop(): Promise<void> {
    this.#isRestartPending = false;
    return this.#changes.runExclusive(() => this.#stopChild());
  }

  #startChild(): void {
    this.#isRestartPending = false;
    const child = fork(COMMAND_FILE, this.args, { env: { ...process.env, ...this.#variables } });
    this.#child = child;
    child.once('exit', (status, signal) => {
      if (this.#child !== child) return;
      this.#child = undefined;
      this.onCrash(describeExit(status, signal));
    });
  }

  async #stopChild(): Promise<void> {
    const child = this.#child;
    this.#child = undefined;
    if (!child) return;
    const ended = once(child, 'exit');
    child.kill('SIGTERM');
    if (!(await finishesWithin(STOP_TIMEOUT_MS, ended))) child.kill('SIGKILL');
    await ended;
  }
}
