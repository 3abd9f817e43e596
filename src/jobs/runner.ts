import { ExecutionContext, finishesWithin, messageOf, type Logger } from '../core/index.js';
import type { Writer } from '../model/index.js';
import type { JobDefinition, JobInvocation } from './definitions.js';
import { asStored } from './dispatcher.js';
import type { Claim, JobStore, Outcome } from './store.js';
import type { JobData, JobRow } from './tables.js';

/** Runs around each attempt. `run` rejects when the attempt fails. */
export type JobObserver = (
  job: Pick<JobRow, 'id' | 'name' | 'queue'> & Pick<JobData, 'trace'>,
  run: () => Promise<unknown>,
) => Promise<unknown>;

export interface RunnerParts {
  readonly store: JobStore;
  readonly lease: number;
  readonly logger: Logger;
  readonly write: Writer;
  readonly onDisposeError: (error: unknown) => void;
  readonly observe: JobObserver | undefined;
}

const MAX_ERROR_LENGTH = 2000;
const SHUT_DOWN = new Error('The worker is shutting down.');
const TAKEN_OVER = new Error('Another worker has taken the job over.');
/** How long attempts that were aborted get to hand their jobs back. */
const HAND_BACK_WAIT_MS = 2000;

/** Runs attempts, each in a scope of its own and under a lease. */
export class Runner {
  readonly #running = new Set<Promise<boolean>>();
  readonly #controllers = new Set<AbortController>();
  isClosed = false;

  constructor(private readonly parts: RunnerParts) {}

  /** Claims a job and runs it. Returns false if the job's state could not be stored. Its lease then lapses, and it runs again. */
  run(claim: Claim): Promise<boolean> {
    if (this.isClosed) return Promise.resolve(false);
    const running = this.#claimAndRun(claim)
      .then(
        () => true,
        (err: unknown) => {
          this.parts.logger.error({ err, jobId: claim.id }, "A job's state could not be stored");
          return false;
        },
      )
      .finally(() => this.#running.delete(running));
    this.#running.add(running);
    return running;
  }

  /** Waits for the attempts in progress. Those that outlast the wait go back to their queue. */
  async drain(timeout: number): Promise<void> {
    this.isClosed = true;
    if (await finishesWithin(timeout, Promise.all(this.#running))) return;
    this.parts.logger.warn(
      `Jobs still running after ${timeout} ms were aborted, and will run again`,
    );
    for (const controller of this.#controllers) controller.abort(SHUT_DOWN);
    await finishesWithin(HAND_BACK_WAIT_MS, Promise.all(this.#running));
  }

  async #claimAndRun(claim: Claim): Promise<void> {
    const { store, logger } = this.parts;
    const row = await store.claim(claim);
    const definition = store.definitions.get(row?.name ?? '');
    if (!row || !definition) return;
    if (this.isClosed) {
      await store.release(row);
      return;
    }
    const data = JSON.parse(row.data) as JobData;
    const fields = {
      job: row.name,
      jobId: row.id,
      attempt: row.attempts,
      requestId: data.requestId ?? row.id,
    };
    let outcome: Outcome;
    try {
      outcome = this.#outcomeOf(await this.#attempt(row, definition, data), fields);
    } catch (err) {
      if (err === SHUT_DOWN) {
        await store.release(row);
        return;
      }
      if (err !== TAKEN_OVER) logger.error({ ...fields, err }, 'A job failed');
      outcome = { error: messageOf(err).slice(0, MAX_ERROR_LENGTH) };
    }
    if (!(await store.finish(row, outcome))) {
      logger.warn(fields, "A job's lease had lapsed, so this attempt does not count");
    }
  }

  /** The work is done, so a result that cannot be kept is no reason to do it again. */
  #outcomeOf(result: unknown, fields: object): Outcome {
    try {
      return asStored({ result: this.parts.write(result, 0) ?? null });
    } catch (err) {
      this.parts.logger.warn({ ...fields, err }, "A job's result could not be kept");
      return { result: null };
    }
  }

  async #attempt(row: JobRow, { plan, timeout }: JobDefinition, data: JobData): Promise<unknown> {
    const { store, lease, logger, observe } = this.parts;
    const controller = new AbortController();
    const { signal } = controller;
    let progress = 0;
    const renew = async (): Promise<void> => {
      if (!signal.aborted && !(await store.renew(row, progress))) controller.abort(TAKEN_OVER);
    };
    const renewalTimer = setInterval(() => {
      renew().catch((err: unknown) =>
        logger.warn({ err, jobId: row.id }, "A job's lease could not be renewed"),
      );
    }, lease / 3);
    const timeoutTimer = setTimeout(() => {
      controller.abort(new Error(`The job took longer than ${timeout} ms.`));
    }, timeout);
    const report = async (percent: number): Promise<void> => {
      progress = Math.min(100, Math.max(0, percent || 0));
      // In the job's own transaction the update would lock the row, and show nothing until the commit.
      await store.unitOfWork.regardless(renew);
    };
    const call: JobInvocation = {
      params: data.params,
      input: data.payload,
      job: { id: row.id, attempt: row.attempts, signal, cause: data.cause, progress: report },
    };
    const scope = new ExecutionContext(data.requestId ?? row.id, this.parts.onDisposeError);
    // The attempt ends with the signal, but the scope lasts until `execute` has really ended.
    const run = (): Promise<unknown> =>
      new Promise((resolve, reject) => {
        signal.addEventListener('abort', () => reject(signal.reason as Error));
        Promise.resolve(call)
          .then(plan.invokeTrusted)
          .finally(() => scope.end())
          .then(resolve, reject);
      });
    this.#controllers.add(controller);
    try {
      return await scope.run(() =>
        observe
          ? observe({ id: row.id, name: row.name, queue: row.queue, trace: data.trace }, run)
          : run(),
      );
    } finally {
      clearInterval(renewalTimer);
      clearTimeout(timeoutTimer);
      this.#controllers.delete(controller);
    }
  }
}
