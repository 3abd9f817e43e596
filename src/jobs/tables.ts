import type { Where } from '../data/index.js';
import { Field, Model } from '../model/index.js';
import type { JobState } from './jobs.js';

export const FORMAT = 1;

/** What a job was dispatched with. */
export interface JobData {
  readonly payload?: unknown;
  readonly params?: Readonly<Record<string, unknown>>;
  /** The row's key, which a retry takes up again. */
  readonly key?: string | null;
  readonly onSuccess?: string;
  readonly onFailure?: string;
  readonly cause?: { readonly id: string; readonly result?: unknown; readonly error?: string };
  readonly requestId?: string;
  /** Headers that carry the trace. */
  readonly trace?: Readonly<Record<string, string>>;
}

/** The record of a job, with or without Redis. JSON is kept as text, which every database returns unchanged. */
@Model({
  table: 'tenon_jobs',
  indexes: [
    ['state', 'queue', 'rank', 'runAt'],
    ['state', 'heldUntil'],
    ['state', 'finishedAt'],
  ],
})
export class JobRow {
  @Field.id('uuid') id!: string;
  @Field.integer() format!: number;
  @Field.string({ maxLength: 100 }) name!: string;
  @Field.string({ maxLength: 64 }) queue!: string;
  @Field.enum(['waiting', 'running', 'succeeded', 'failed']) state!: JobState;
  /** The priority, negated, so that one ascending index has the jobs in their order. */
  @Field.integer() rank!: number;
  @Field.datetime({ column: 'run_at' }) runAt!: Date;
  /** This count only ever grows, so it tells the worker that holds the job from every earlier one. */
  @Field.integer({ default: 0 }) attempts!: number;
  @Field.integer({ default: 0 }) failures!: number;
  /** Attempts whose worker went silent. They use up no retry. */
  @Field.integer({ default: 0 }) stalls!: number;
  @Field.number({ default: 0 }) progress!: number;
  @Field.string() data!: string;
  @Field.string({ nullable: true, optional: true }) outcome?: string | null;
  /** A hash of the deduplication key. It is null once the job has finished. */
  @Field.string({
    nullable: true,
    optional: true,
    unique: true,
    maxLength: 64,
    column: 'unique_key',
  })
  key?: string | null;
  /** When its worker's lease ends or, while it waits, when it may be sent to Redis again. */
  @Field.datetime({ column: 'held_until' }) heldUntil!: Date;
  @Field.datetime({ nullable: true, optional: true, column: 'finished_at' })
  finishedAt?: Date | null;
}

/**
 * Returns the same condition in a form that no index serves. A queue's statistics are always out of date, and
 * a planner that trusts them reads a whole backlog through the index on `state` to find a few ids.
 */
export const unindexed = (where: Where<JobRow>): Where<JobRow> => ({ $not: { $not: where } });

/** Tests the state in a statement that names its rows by id, and should find them by that. */
export const inState = (state: JobState): Where<JobRow> => unindexed({ state });

/** One row for each job with `cron`, whatever its pattern has been. */
@Model({ table: 'tenon_schedules' })
export class ScheduleRow {
  @Field.id() id!: number;
  @Field.integer() format!: number;
  @Field.string({ maxLength: 100, unique: true }) name!: string;
  @Field.string() pattern!: string;
  @Field.string({ column: 'time_zone' }) timeZone!: string;
  @Field.datetime({ column: 'next_at' }) nextAt!: Date;
}
