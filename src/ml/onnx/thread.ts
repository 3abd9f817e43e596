import { join } from 'node:path';
import { SHARE_ENV, Worker } from 'node:worker_threads';
import { lazyRequire } from '../../core/index.js';
import { modelUnavailable } from '../running-model.js';
import type { FromThread, Tensor, ThreadData, ToThread } from './thread-messages.js';

/** From the package's root, so that it is found from the TypeScript sources too. */
const ENTRY = join(
  lazyRequire.resolve('tenonjs/package.json'),
  '../dist/ml/onnx/inference-thread.js',
);
const LONGEST_WAIT_AT_EXIT = 10_000;

/** The flags of the live threads. The runtime aborts the process if a thread is ended while it is inside it. */
const flags = new Set<Int32Array>();

function waitForThreads(): void {
  for (const busy of flags) Atomics.wait(busy, 0, 1, LONGEST_WAIT_AT_EXIT);
}

/** What ONNX Runtime said, without the places in its own source. */
export class RuntimeRefusal extends Error {
  constructor(message: string) {
    super(
      message
        .replace(/(?:\/|[A-Z]:\\)\S+\.(?:cc|h):\d+ (?:.*?\)(?: const)?(?: \[with .*?\])? )?/g, '')
        .trim()
        .slice(0, 1000),
    );
  }
}

/** A worker thread with a copy of the model. It takes one call at a time. */
export class Thread {
  readonly #worker: Worker;
  readonly #busy = new Int32Array(new SharedArrayBuffer(4));
  readonly #ended: Promise<unknown>;
  readonly loaded: Promise<unknown>;
  #call: { resolve(outputs: readonly Tensor[]): void; reject(error: unknown): void } | undefined;
  #loss: Error | undefined;

  constructor(data: Omit<ThreadData, 'busy'>, onEnd: () => void) {
    // Flags such as --input-type or a loader are meant for the main program.
    this.#worker = new Worker(ENTRY, {
      workerData: { ...data, busy: this.#busy },
      env: SHARE_ENV,
      execArgv: [],
    });
    if (flags.add(this.#busy).size === 1) process.on('exit', waitForThreads);
    this.loaded = this.#answer();
    let cause: unknown;
    this.#worker.on('error', (error) => (cause = error));
    this.#worker.on('message', (message: FromThread) => {
      // An idle model does not keep the process alive.
      this.#worker.unref();
      if (typeof message === 'string') this.#call?.reject(new RuntimeRefusal(message));
      else this.#call?.resolve(message);
    });
    this.#ended = new Promise((resolve) => this.#worker.once('exit', resolve)).then(() => {
      flags.delete(this.#busy);
      if (flags.size === 0) process.off('exit', waitForThreads);
      this.#loss = modelUnavailable(cause);
      this.#call?.reject(this.#loss);
      onEnd();
    });
  }

  run(inputs: readonly Tensor[]): Promise<readonly Tensor[]> {
    if (this.#loss) return Promise.reject(this.#loss);
    const answer = this.#answer();
    this.#worker.postMessage(inputs satisfies ToThread);
    return answer;
  }

  async close(): Promise<void> {
    await this.loaded.catch(() => undefined);
    this.#worker.ref();
    this.#worker.postMessage(null satisfies ToThread);
    await this.#ended;
  }

  #answer(): Promise<readonly Tensor[]> {
    Atomics.store(this.#busy, 0, 1);
    this.#worker.ref();
    return new Promise((resolve, reject) => (this.#call = { resolve, reject }));
  }
}
