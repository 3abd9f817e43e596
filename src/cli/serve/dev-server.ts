import { fork, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { finishesWithin } from '../../core/index.js';
import { COMMAND_FILE } from '../packages.js';
import { childVariables, describeExit } from './supervision.js';

/** A request in progress should not hold up the next edit for the whole of `shutdown.timeout`. */
const STOP_TIMEOUT = 3000;

/** The one server process of `tenon dev`. */
export class DevServer {
  readonly #variables = childVariables();
  #child: ChildProcess | undefined;
  #turn = Promise.resolve();
  #isWanted = false;

  constructor(
    private readonly args: readonly string[],
    private readonly onCrash: (how: string) => void,
  ) {}

  /** Restarts that are asked for while the old process stops make one. */
  restart(): void {
    this.#isWanted = true;
    this.#turn = this.#turn.then(async () => {
      if (this.#isWanted) await this.#end();
      if (this.#isWanted) this.#begin();
    });
  }

  stop(): Promise<void> {
    this.#isWanted = false;
    return this.#turn.then(() => this.#end());
  }

  #begin(): void {
    this.#isWanted = false;
    const child = fork(COMMAND_FILE, this.args, { env: { ...process.env, ...this.#variables } });
    this.#child = child.once('exit', (status, signal) => {
      if (this.#child !== child) return;
      this.#child = undefined;
      this.onCrash(describeExit(status, signal));
    });
  }

  async #end(): Promise<void> {
    const child = this.#child;
    this.#child = undefined;
    if (!child) return;
    const ended = once(child, 'exit');
    child.kill('SIGTERM');
    if (!(await finishesWithin(STOP_TIMEOUT, ended))) child.kill('SIGKILL');
    await ended;
  }
}
