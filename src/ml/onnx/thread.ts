import { join } from 'node:path';
import { SHARE_ENV, Worker } from 'node:worker_threads';
import { lazyRequire } from '../../core/index.js';
import { modelUnavailable } from '../running-model.js';
import type { FromThread, Tensor, ThreadData, ToThread } from './thread-messages.js';

/** The path starts at the package's root, so that it is found from the TypeScript sources too. */
const THREAD_ENTRY_FILE = join(
  lazyRequire.resolve('tenonjs/package.json'),
  '../dist/ml/onnx/inference-thread.js',
);
const MAX_WAIT_AT_EXIT_MS = 10_000;

/**
 * Each live thread has a flag here. The runtime aborts the process if a thread is ended while it is
 * busy.
 */
const busyFlags = new Set<Int32Array>();

function waitForThreads(): void {
  for (const busy of busyFlags) Atomics.wait(busy, 0, 1, MAX_WAIT_AT_EXIT_MS);
}

/** An error of ONNX Runtime, without the locations in the runtime's own source. */
export class OnnxRuntimeError extends Error {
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
  #exitError: Error | undefined;

  constructor(data: Omit<ThreadData, 'busy'>, onEnd: () => void) {
    // Flags such as --input-type or a loader are meant for the main program.
    this.#worker = new Worker(THREAD_ENTRY_FILE, {
      workerData: { ...data, busy: this.#busy },
      env: SHARE_ENV,
      execArgv: [],
    });
    busyFlags.add(this.#busy);
    if (busyFlags.size === 1) process.on('exit', waitForThreads);
    this.loaded = this.#nextReply();
    let cause: unknown;
    this.#worker.on('error', (error) => (cause = error));
    this.#worker.on('message', (message: FromThread) => {
      // An idle model does not keep the process alive.
      this.#worker.unref();
      if (typeof message === 'string') this.#call?.reject(new OnnxRuntimeError(message));
      else this.#call?.resolve(message);
    });
    this.#ended = new Promise((resolve) => this.#worker.once('exit', resolve)).then(() => {
      busyFlags.delete(this.#busy);
      if (busyFlags.size === 0) process.off('exit', waitForThreads);
      this.#exitError = modelUnavailable(cause);
      this.#call?.reject(this.#exitError);
      onEnd();
    });
  }

  run(inputs: readonly Tensor[]): Promise<readonly Tensor[]> {
    if (this.#exitError) return Promise.reject(this.#exitError);
    const reply = this.#nextReply();
    this.#worker.postMessage(inputs satisfies ToThread);
    return reply;
  }

  async close(): Promise<void> {
    await this.loaded.catch(() => undefined);
    this.#worker.ref();
    this.#worker.postMessage(null satisfies ToThread);
    await this.#ended;
  }

  #nextReply(): Promise<readonly Tensor[]> {
    Atomics.store(this.#busy, 0, 1);
    this.#worker.ref();
    return new Promise((resolve, reject) => (this.#call = { resolve, reject }));
  }
}
