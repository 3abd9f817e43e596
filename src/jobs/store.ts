import type { Repository, UnitOfWork, Values, Where } from '../data/index.js';
import type { JobDefinition } from './definitions.js';
import type { Times } from './settings.js';
import { FORMAT, type JobData, type JobRow } from './tables.js';

/** A job that keeps taking its worker down must end some time. */
const MAX_STALLS = 10;
const MAX_BACKOFF = 3_600_000;
const BATCH = 500;

export type Outcome = { readonly result: unknown } | { readonly error: string };
export type Claim = Pick<JobRow, 'id' | 'attempts'>;

const fromNow = (milliseconds: number): Date => new Date(Date.now() + milliseconds);

/** Every change of a job's state. Each is one conditional statement, so any number of processes can share the table. */
export class JobStore {
  /** Called once there may be something new to do. */
  onWork: () => void = () => undefined;
  /** Jobs of another version of the app, or of Tenon, are left for that. */
  readonly #known: Where<JobRow>;

  constructor(
    readonly rows: Repository<JobRow>,
    readonly unitOfWork: UnitOfWork,
    readonly definitions: ReadonlyMap<string, JobDefinition>,
    private readonly times: Times,
  ) {
    this.#known = { name: { in: [...definitions.keys()] }, format: { lte: FORMAT } };
  }

  async add(
    { name, queue, priority }: Pick<JobDefinition, 'name' | 'queue' | 'priority'>,
    data: JobData,
    more: Values<JobRow> = {},
  ): Promise<JobRow> {
    const row = await this.rows.create({
      format: FORMAT,
      name,
      queue,
      priority,
      state: 'waiting',
      runAt: new Date(),
      heldUntil: new Date(),
      data: JSON.stringify(data),
      ...more,
    });
    this.unitOfWork.afterCommit(() => this.onWork());
    return row;
  }

  due(queue: string, limit: number): Promise<Claim[]> {
    return this.rows.list({
      where: { ...this.#due(), queue },
      select: ['id', 'attempts'],
      sort: ['-priority', 'runAt'],
      limit,
    });
  }

  /** The first waiting job of any queue. */
  async next(isImpatient: boolean): Promise<Claim | undefined> {
    const where: Where<JobRow> = isImpatient ? { ...this.#known, state: 'waiting' } : this.#due();
    return (
      await this.rows.list({
        where,
        select: ['id', 'attempts'],
        sort: ['-priority', 'runAt'],
        limit: 1,
      })
    )[0];
  }

  /** Due jobs that have not been sent to Redis lately. They count as sent, and come up again if that was lost. */
  async takeForRelay(
    queues: readonly string[],
  ): Promise<Pick<JobRow, 'id' | 'attempts' | 'name' | 'queue' | 'priority'>[]> {
    const rows = await this.rows.list({
      where: { ...this.#due(), queue: { in: queues }, heldUntil: { lte: new Date() } },
      select: ['id', 'attempts', 'name', 'queue', 'priority'],
      sort: ['-priority', 'runAt'],
      limit: BATCH,
    });
    if (rows.length > 0)
      await this.rows.updateMany(
        { id: { in: rows.map(({ id }) => id) }, state: 'waiting' },
        { heldUntil: fromNow(2 * this.times.lease) },
      );
    if (rows.length === BATCH) this.onWork();
    return rows;
  }

  /** Undefined when another worker was first. */
  async claim({ id, attempts }: Claim): Promise<JobRow | undefined> {
    const taken = await this.rows.updateMany(
      { ...this.#known, id, attempts, state: 'waiting' },
      {
        state: 'running',
        attempts: attempts + 1,
        progress: 0,
        heldUntil: fromNow(this.times.lease),
      },
    );
    return taken > 0
      ? ((await this.rows.findBy({ id, attempts: attempts + 1 })) ?? undefined)
      : undefined;
  }

  /** False when the job is no longer this attempt's. */
  renew(claim: Claim, progress: number): Promise<boolean> {
    return this.#change(claim, { progress, heldUntil: fromNow(this.times.lease) });
  }

  async release(
    claim: Claim,
    changes: Values<JobRow> = {},
    only: Where<JobRow> = {},
  ): Promise<boolean> {
    const isChanged = await this.#change(
      claim,
      { state: 'waiting', heldUntil: new Date(), ...changes },
      only,
    );
    this.onWork();
    return isChanged;
  }

  /** Records an attempt's outcome. False when the job is no longer that attempt's. */
  finish(row: JobRow, outcome: Outcome): Promise<boolean> {
    const { retries = 0, backoff = 0 } = this.definitions.get(row.name) ?? {};
    if ('result' in outcome || row.failures >= retries) return this.#end(row, outcome);
    const wait = Math.min(MAX_BACKOFF, backoff * 2 ** Math.min(row.failures, 40));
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
    for (const row of await this.rows.list({
      where: { ...this.#known, ...lapsed, state: 'running' },
      limit: 100,
    })) {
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
    for (const { name, queue } of this.definitions.values())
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

  /** True if there may be more. */
  async prune(): Promise<boolean> {
    const old = await this.rows.list({
      where: { state: 'succeeded', finishedAt: { lt: fromNow(-this.times.retention) } },
      select: ['id'],
      limit: BATCH,
    });
    if (old.length > 0) await this.rows.deleteMany({ id: { in: old.map(({ id }) => id) } });
    return old.length === BATCH;
  }

  #due(): Where<JobRow> {
    return { ...this.#known, state: 'waiting', runAt: { lte: new Date() } };
  }

  async #change(
    { id, attempts }: Claim,
    changes: Values<JobRow>,
    only: Where<JobRow> = {},
  ): Promise<boolean> {
    return (await this.rows.updateMany({ id, attempts, state: 'running', ...only }, changes)) > 0;
  }

  /** The callback is stored in the same transaction, so it exists if and only if the job has ended. */
  async #end(row: JobRow, outcome: Outcome, only?: Where<JobRow>): Promise<boolean> {
    const { onSuccess, onFailure, key: _, ...data } = JSON.parse(row.data) as JobData;
    const isSuccess = 'result' in outcome;
    const name = isSuccess ? onSuccess : onFailure;
    const end = (): Promise<boolean> =>
      this.#change(
        row,
        {
          state: isSuccess ? 'succeeded' : 'failed',
          outcome: JSON.stringify(outcome),
          key: null,
          finishedAt: new Date(),
          ...(isSuccess && { progress: 100 }),
        },
        only,
      );
    if (name === undefined) return end();
    const callback = this.definitions.get(name) ?? { name, queue: row.queue, priority: 0 };
    return this.unitOfWork.run(
      async () =>
        (await end()) &&
        Boolean(await this.add(callback, { ...data, cause: { id: row.id, ...outcome } })),
      { retries: 3 },
    );
  }
}
