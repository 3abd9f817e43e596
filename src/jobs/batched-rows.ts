import {
  canUpdateReturning,
  TransactionConflictError,
  updateReturning,
  type Repository,
  type Values,
  type Where,
} from '../data/index.js';
import { Batcher } from './batcher.js';
import { inState, type JobRow } from './tables.js';

export type Claim = Pick<JobRow, 'id' | 'attempts'>;

/** Large payloads and results gain nothing from batching, and would add up to too large a statement. */
const MAX_BATCHED_CHARACTERS = 16 * 1024;

/** Runs `change` once for each count of attempts, and gives each claim its row if that was changed. */
async function byAttempts<C extends Claim>(
  claims: readonly C[],
  change: (group: readonly C[], where: Where<JobRow>, attempts: number) => Promise<JobRow[]>,
): Promise<(JobRow | undefined)[]> {
  const changed = new Map<string, JobRow>();
  for (const attempts of new Set(claims.map((claim) => claim.attempts))) {
    const group = claims.filter((claim) => claim.attempts === attempts);
    const where = { id: { in: group.map(({ id }) => id) }, attempts };
    const rows = await change(group, where, attempts).catch((error: unknown) => {
      if (!(error instanceof TransactionConflictError)) throw error;
      // Two workers can lock the same rows in different orders, so a deadlock gets a second try.
      return change(group, where, attempts);
    });
    for (const row of rows) changed.set(`${row.id} ${attempts}`, row);
  }
  // A claim that came twice is granted once.
  return claims.map(({ id, attempts }) => {
    const row = changed.get(`${id} ${attempts}`);
    changed.delete(`${id} ${attempts}`);
    return row;
  });
}

/** Batches the three writes that every job costs: its insert, its claim and its success. None may be called inside a transaction. */
export class BatchedRows {
  readonly #additions: Batcher<Values<JobRow>, JobRow>;
  readonly #claims: Batcher<Claim, JobRow | undefined>;
  readonly #successes: Batcher<Claim & { readonly outcome: string }, JobRow | undefined>;
  readonly #canReturn: boolean;

  constructor(
    private readonly rows: Repository<JobRow>,
    private readonly claimable: Where<JobRow>,
    private readonly changes: {
      readonly claim: (attempts: number) => Values<JobRow>;
      readonly success: () => Values<JobRow>;
    },
  ) {
    this.#canReturn = canUpdateReturning(rows);
    this.#additions = new Batcher((values) => rows.createMany(values));
    this.#claims = new Batcher((claims) =>
      byAttempts(claims, (_, where, attempts) =>
        updateReturning(rows, { ...claimable, ...where }, changes.claim(attempts)),
      ),
    );
    this.#successes = new Batcher((ends) =>
      byAttempts(ends, (group, where) =>
        updateReturning(rows, { ...where, ...inState('running') }, changes.success(), {
          select: ['id'],
          perRow: ['outcome', new Map(group.map(({ id, outcome }) => [id, outcome]))],
        }),
      ),
    );
  }

  /** Inserts a job. It must have no key, since a duplicate key would fail the whole batch. */
  add(values: Values<JobRow> & { readonly data: string }): Promise<JobRow> {
    return values.data.length > MAX_BATCHED_CHARACTERS
      ? this.rows.create(values)
      : this.#additions.add(values);
  }

  /** Returns undefined when another worker was first. */
  async claim({ id, attempts }: Claim): Promise<JobRow | undefined> {
    if (this.#canReturn) return this.#claims.add({ id, attempts });
    const taken = await this.rows.updateMany(
      { ...this.claimable, id, attempts },
      this.changes.claim(attempts),
    );
    if (taken === 0) return undefined;
    return (await this.rows.findBy({ id, attempts: attempts + 1 })) ?? undefined;
  }

  /** Returns false when the job is no longer this attempt's. */
  async succeed({ id, attempts }: Claim, outcome: string): Promise<boolean> {
    if (this.#canReturn && outcome.length <= MAX_BATCHED_CHARACTERS) {
      return (await this.#successes.add({ id, attempts, outcome })) !== undefined;
    }
    const changes = { ...this.changes.success(), outcome };
    return (await this.rows.updateMany({ id, attempts, state: 'running' }, changes)) > 0;
  }
}
