import { spawn } from 'node:child_process';
import type { EventEmitter } from 'node:events';
import { availableParallelism } from 'node:os';
import { pathToFileURL } from 'node:url';
import { Worker } from 'node:worker_threads';
import { Semaphore } from 'async-mutex';

/**
 * Work that runs after the response. It gets the result of the task before it. `signal` aborts at
 * the shutdown's deadline.
 */
export type Task = (previous: never, signal: AbortSignal) => unknown;

interface Call {
  readonly url: string;
  readonly name: string;
  readonly args: unknown[];
}

const RUN_SOURCE = `const run = async ({ url, name, args }) => {
  try {
    const exported = (await import(url))[name];
    if (typeof exported !== 'function') throw new TypeError(url + ' exports no function named ' + name);
    return { value: await exported(...args) };
  } catch (error) { return { failed: true, error }; }
};`;

const THREAD_SOURCE = `${RUN_SOURCE} import('node:worker_threads').then(async (thread) => thread.parentPort.postMessage(await run(thread.workerData)));`;

// The process ignores the Ctrl-C that the terminal sends to the whole group, so that a shutdown can
// wait for it.
const PROCESS_SOURCE = `${RUN_SOURCE} process.on('SIGINT', () => {}).on('disconnect', () => process.exit()).once('message', async (call) => process.send(await run(call)));`;

/** The cores are the machine's, so the limit is the process's and not an app's. */
const cores = new Semaphore(availableParallelism());

function outcomeOf(child: EventEmitter, signal: AbortSignal, end: () => unknown): Promise<unknown> {
  const abort = (): void => void end();
  signal.addEventListener('abort', abort);
  return new Promise((resolve, reject) => {
    child.once(
      'message',
      ({ failed, error, value }: { failed?: true; error: Error; value: unknown }) =>
        failed ? reject(error) : resolve(value),
    );
    child.on('error', reject);
    child.once('exit', (code) =>
      reject(new Error(`The task ended with status ${String(code)} before it had a result.`)),
    );
  }).finally(() => {
    signal.removeEventListener('abort', abort);
    abort();
  });
}

function taskFactory(start: (call: Call, signal: AbortSignal) => Promise<unknown>) {
  return (file: string | URL, name: string, ...args: unknown[]): Task => {
    const url = String(file).startsWith('file:') ? String(file) : pathToFileURL(String(file)).href;
    return (previous, signal) =>
      cores.runExclusive(() => {
        signal.throwIfAborted();
        return start({ url, name, args: [...args, previous] }, signal);
      });
  };
}

/**
 * Creates a task that calls a module's export in a worker thread. The export gets `args`, and then
 * the previous task's result.
 *
 * @example
 * context.afterResponse(inThread(new URL('./thumbnail.js', import.meta.url), 'shrink', path));
 */
export const inThread = taskFactory((workerData, signal) => {
  const worker = new Worker(THREAD_SOURCE, { eval: true, workerData });
  return outcomeOf(worker, signal, () => worker.terminate());
});

/**
 * Creates a task as `inThread` does, but runs it in a child process, whose crash or memory use
 * cannot harm the server.
 */
export const inProcess = taskFactory((call, signal) => {
  // The call is cloned first, so that a value that cannot be sent fails before there is a process
  // to clean up.
  const message = structuredClone(call);
  const child = spawn(process.execPath, ['-e', PROCESS_SOURCE], {
    stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
    serialization: 'advanced',
  });
  const outcome = outcomeOf(child, signal, () => child.kill('SIGKILL'));
  child.send(message);
  return outcome;
});
