import type { Repository, UnitOfWork, Values, Where } from '../data/index.js';
import { BatchedRows, type Claim } from './batched-rows.js';
import type { JobDefinition } from './definitions.js';
import type { Times } from './settings.js';
import { FORMAT, inState, unindexed, type JobData, type JobRow } from './tables.js';

/** A job fails for good once its worker has gone silent this often, since it may be what crashes the worker. */
const MAX_STALLS = 10;
const MAX_BACKOFF_MS = 3_600_000;
const BATCH_ROWS = 500;

export type Outcome = { readonly result: unknown } | { readonly error: string };
export type { Claim };

const fromNow = (milliseconds: number): Date => new Date(Date.now() + milliseconds);

const ending = (isSuccess: boolean): Values<JobRow> => ({
  state: isSuccess ? 'succeeded' : 'failed',
  key: null,
  finishedAt: new Date(),
  ...(isSuccess && { progress: 100 }),
});

/** Makes every change of a job's state. Each is one conditional statement, so any number of processes can share the table. */
export class JobStore {
  /** The store calls this whenever there may be something new to do. */
  onWork: () => void = () => undefined;
  /** Matches the jobs that this process can run. Those of another version of the app, or of Tenon, are left alone. */
  readonly #known: Where<JobRow>;
  readonly #batched: BatchedRows;

  constructor(
    readonly rows: Repository<JobRow>,
    readonly unitOfWork: UnitOfWork,
    readonly definitions: ReadonlyMap<string, JobDefinition>,
    private readonly times: Times,
  ) {
    this.#known = { name: { in: [...definitions.keys()] }, format: { lte: FORMAT } };
    this.#batched = new BatchedRows(
      rows,
      { ...this.#known, ...inState('waiting') },
      {
        claim: (attempts) => ({
          state: 'running',
          attempts: attempts + 1,
          progress: 0,
          heldUntil: fromNow(times.lease),
        }),
        success: () => ending(true),
      },
    );
  }

  async add(
    { name, queue, priority }: Pick<JobDefinition, 'name' | 'queue' | 'priority'>,
    data: JobData,
    overrides: Partial<Pick<JobRow, 'runAt' | 'rank' | 'key'>> = {},
  ): Promise<JobRow> {
    const { runAt = new Date(), rank = 0 - priority, key } = overrides;
    const values = {
      format: FORMAT,
      name,
      queue,
      rank,
      state: 'waiting',
      runAt,
      heldUntil: runAt,
      data: JSON.stringify(data),
      key,
    } as const;
    const canBatch = !key && !this.unitOfWork.isOpen();
    const row = await (canBatch ? this.#batched.add(values) : this.rows.create(values));
    this.unitOfWork.afterCommit(() => this.onWork());
    return row;
  }

  due(queue: string, limit: number): Promise<Claim[]> {
    return this.rows.list({
      where: { ...this.#due(), queue },
      select: ['id', 'attempts'],
      sort: ['rank', 'runAt'],
      limit,
    });
  }

  /** Returns the first waiting job of any queue. */
  async next(includeDelayed: boolean): Promise<Claim | undefined> {
    const where: Where<JobRow> = includeDelayed
      ? { ...this.#known, state: 'waiting' }
      : this.#due();
    const [first] = await this.rows.list({
      where,
      select: ['id', 'attempts'],
      sort: ['rank', 'runAt'],
      limit: 1,
    });
    return first;
  }

  /** Returns due jobs that have not been sent to Redis lately. They count as sent, and come up again if that was lost. */
  async takeForRelay(
    queues: readonly string[],
  ): Promise<Pick<JobRow, 'id' | 'attempts' | 'name' | 'queue' | 'rank'>[]> {
    const rows = await this.rows.list({
      where: {
        ...this.#due(),
        heldUntil: { lte: new Date() },
        ...unindexed({ queue: { in: queues } }),
      },
      select: ['id', 'attempts', 'name', 'queue', 'rank'],
      // Redis sees to the priorities. This order has an index that skips all that have been sent.
      sort: 'heldUntil',
      limit: BATCH_ROWS,
    });
    if (rows.length > 0) {
      await this.rows.updateMany(
        { id: { in: rows.map(({ id }) => id) }, ...inState('waiting') },
        { heldUntil: fromNow(2 * this.times.lease) },
      );
    }
    if (rows.length === BATCH_ROWS) this.onWork();
    return rows;
  }

  /** Returns undefined when another worker was first. */
  claim(claim: Claim): Promise<JobRow | undefined> {
    return this.#batched.claim(claim);
  }

  /** Extends the lease. Returns false when the job is no longer this attempt's. */
  renew(claim: Claim, progress: number): Promise<boolean> {
    return this.#change(claim, { progress, heldUntil: fromNow(this.times.lease) });
  }

  /** Puts a running job back into its queue. */
  async release(
    claim: Claim,
    changes: Values<JobRow> = {},
    condition: Where<JobRow> = {},
  ): Promise<boolean> {
    const isChanged = await this.#change(
      claim,
      { state: 'waiting', heldUntil: changes.runAt ?? new Date(), ...changes },
      condition,
    );
    this.onWork();
    return isChanged;
  }

  /** Records an attempt's outcome. Returns false when the job is no longer that attempt's. */
  finish(row: JobRow, outcome: Outcome): Promise<boolean> {
    const { retries = 0, backoff = 0 } = this.definitions.get(row.name) ?? {};
    if ('result' in outcome || row.failures >= retries) return this.#end(row, outcome);
    const wait = Math.min(MAX_BACKOFF_MS, backoff * 2 ** Math.min(row.failures, 40));
    return this.release(row, {
      failures: row.failures + 1,
      runAt: fromNow(wait),
      outcome: JSON.stringify(outcome),
    });
  }

  /** Takes back the jobs of workers that have gone silent, and gives their ids. */
  async recover(): Promise<string[]> {
    const lapsed = { heldUntil: { lt: new Date() } };
    const recovered: string[] = [];
    const stalled = await this.rows.list({
      where: { ...this.#known, ...lapsed, state: 'running' },
      limit: 100,
    });
    for (const row of stalled) {
      const isTaken =
        row.stalls + 1 < MAX_STALLS
          ? await this.release(row, { stalls: row.stalls + 1 }, lapsed)
          : await this.#end(row, { error: `Its worker went silent ${MAX_STALLS} times.` }, lapsed);
      if (isTaken) recovered.push(row.id);
    }
    return recovered;
  }

  /** Unfinished jobs follow their class to its present queue. */
  async requeue(): Promise<void> {
    for (const { name, queue } of this.definitions.values()) {
      await this.rows.updateMany(
        {
          ...this.#known,
          name,
          state: { in: ['waiting', 'running', 'failed'] },
          queue: { ne: queue },
        },
        { queue },
      );
    }
  }

  /** Deletes a batch of succeeded jobs that are past their retention. Returns true if there may be more. */
  async prune(): Promise<boolean> {
    const old = await this.rows.list({
      where: { state: 'succeeded', finishedAt: { lt: fromNow(-this.times.retention) } },
      select: ['id'],
      limit: BATCH_ROWS,
    });
    if (old.length > 0) await this.rows.deleteMany({ id: { in: old.map(({ id }) => id) } });
    return old.length === BATCH_ROWS;
  }

  #due(): Where<JobRow> {
    return { ...this.#known, state: 'waiting', runAt: { lte: new Date() } };
  }

  async #change(
    { id, attempts }: Claim,
    changes: Values<JobRow>,
    condition: Where<JobRow> = {},
  ): Promise<boolean> {
    const where = { id, attempts, ...inState('running'), ...condition };
    return (await this.rows.updateMany(where, changes)) > 0;
  }

  /** The callback is stored in the same transaction, so it exists if and only if the job has ended. */
  async #end(row: JobRow, outcome: Outcome, condition?: Where<JobRow>): Promise<boolean> {
    const stored = JSON.parse(row.data) as JobData;
    const isSuccess = 'result' in outcome;
    const name = isSuccess ? stored.onSuccess : stored.onFailure;
    const end = (): Promise<boolean> =>
      this.#change(row, { ...ending(isSuccess), outcome: JSON.stringify(outcome) }, condition);
    if (name === undefined) {
      return isSuccess ? this.#batched.succeed(row, JSON.stringify(outcome)) : end();
    }
    const { onSuccess, onFailure, key, ...data } = stored;
    const callback = this.definitions.get(name) ?? { name, queue: row.queue, priority: 0 };
    const endAndAddCallback = async (): Promise<boolean> => {
      if (!(await end())) return false;
      await this.add(callback, { ...data, cause: { id: row.id, ...outcome } });
      return true;
    };
    return this.unitOfWork.run(endAndAddCallback, { retries: 3 });
  }
}
