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

/** Large payloads and results gain nothing from company, and would add up to too large a statement. */
const MAX_BATCHED_TEXT = 16 * 1024;

/** Runs `change` once for each count of attempts, and gives each claim its row if that was changed. */
async function byAttempts<C extends Claim>(
  claims: readonly C[],
  change: (group: readonly C[], where: Where<JobRow>, attempts: number) => Promise<JobRow[]>,
): Promise<(JobRow | undefined)[]> {
  const changed = new Map<string, JobRow>();
  for (const attempts of new Set(claims.map((claim) => claim.attempts))) {
    const group = claims.filter((claim) => claim.attempts === attempts);
    const attempt = (): Promise<JobRow[]> =>
      change(group, { id: { in: group.map(({ id }) => id) }, attempts }, attempts);
    // Two workers can lock the same rows in different orders.
    const rows = await attempt().catch((error: unknown) =>
      error instanceof TransactionConflictError ? attempt() : Promise.reject(error as Error),
    );
    for (const row of rows) changed.set(`${row.id} ${attempts}`, row);
  }
  // A claim that came twice is granted once.
  return claims.map(({ id, attempts }) => {
    const row = changed.get(`${id} ${attempts}`);
    changed.delete(`${id} ${attempts}`);
    return row;
  });
}

/** The three writes that every job costs, shared among jobs. None may be called inside a transaction. */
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
          each: ['outcome', new Map(group.map(({ id, outcome }) => [id, outcome]))],
        }),
      ),
    );
  }

  /** Not for a job with a key, whose refusal would be the whole batch's. */
  add(values: Values<JobRow> & { readonly data: string }): Promise<JobRow> {
    return values.data.length > MAX_BATCHED_TEXT
      ? this.rows.create(values)
      : this.#additions.add(values);
  }

  /** Undefined when another worker was first. */
  async claim({ id, attempts }: Claim): Promise<JobRow | undefined> {
    if (this.#canReturn) return this.#claims.add({ id, attempts });
    const taken = await this.rows.updateMany(
      { ...this.claimable, id, attempts },
      this.changes.claim(attempts),
    );
    return taken > 0
      ? ((await this.rows.findBy({ id, attempts: attempts + 1 })) ?? undefined)
      : undefined;
  }

  /** False when the job is no longer this attempt's. */
  async succeed({ id, attempts }: Claim, outcome: string): Promise<boolean> {
    if (this.#canReturn && outcome.length <= MAX_BATCHED_TEXT) {
      return (await this.#successes.add({ id, attempts, outcome })) !== undefined;
    }
    return (
      (await this.rows.updateMany(
        { id, attempts, state: 'running' },
        { ...this.changes.success(), outcome },
      )) > 0
    );
  }
}
