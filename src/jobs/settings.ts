import { parseTimeSpan, type TimeSpan } from '../core/index.js';

/** The `jobs` settings. */
export interface JobSettings {
  /** Whether this process runs jobs, or the queues whose jobs it runs. All by default. */
  readonly worker?: boolean | readonly string[];
  /** How many jobs of each queue this process runs at once. 5 by default. */
  readonly concurrency?: number;
  /** Settings for single queues, by name. */
  readonly queues?: Readonly<Record<string, { readonly concurrency?: number }>>;
  /** The URL of a Redis server. Workers then get their jobs through BullMQ. */
  readonly redis?: string;
  /** The prefix of each key in Redis. Apps that share a server need their own. `tenon` by default. */
  readonly prefix?: string;
  /** How often to look for jobs that are due. 1 s by default. */
  readonly pollInterval?: TimeSpan;
  /** How long a worker may be silent before its jobs go to another. 30 s by default. */
  readonly lease?: TimeSpan;
  /** How long a job that succeeded is kept. 7 days by default. */
  readonly retention?: TimeSpan;
}

/** The settings that are times, in milliseconds. */
export type Times = Readonly<Record<'pollInterval' | 'lease' | 'retention', number>>;

export function timesOf({
  pollInterval = '1s',
  lease = '30s',
  retention = '7d',
}: JobSettings): Times {
  const parse = (span: TimeSpan): number => parseTimeSpan(span, 0) ?? 0;
  return { pollInterval: parse(pollInterval), lease: parse(lease), retention: parse(retention) };
}

type JobsByName = ReadonlyMap<string, { readonly queue: string }>;

export const queuesOf = (jobs: JobsByName): string[] => [
  ...new Set([...jobs.values()].map(({ queue }) => queue)),
];

/** Lists the queues whose jobs this process runs. */
export function workedQueues({ worker = true }: JobSettings, jobs: JobsByName): readonly string[] {
  if (worker === true) return queuesOf(jobs);
  return worker || [];
}

export const concurrencyOf = ({ queues, concurrency = 5 }: JobSettings, queue: string): number =>
  queues?.[queue]?.concurrency ?? concurrency;
