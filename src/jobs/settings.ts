import { parseTimeSpan, type TimeSpan } from '../core/index.js';

/** The `jobs` settings. */
export interface JobSettings {
  /** Whether this process runs jobs, or the queues whose jobs it runs. All by default. */
  readonly worker?: boolean | readonly string[];
  /** How many jobs of each queue this process runs at once. 5 by default. */
  readonly concurrency?: number;
  readonly queues?: Readonly<Record<string, { readonly concurrency?: number }>>;
  /** A URL. Workers then get their jobs through BullMQ. */
  readonly redis?: string;
  /** Starts each key in Redis. Apps that share a server need their own. `tenon` by default. */
  readonly prefix?: string;
  /** How often to look for jobs that are due. 1 s by default. */
  readonly pollInterval?: TimeSpan;
  /** How long a worker may be silent before its jobs go to another. 30 s by default. */
  readonly lease?: TimeSpan;
  /** How long a job that succeeded is kept. 7 days by default. */
  readonly retention?: TimeSpan;
}

export type Times = Readonly<Record<'pollInterval' | 'lease' | 'retention', number>>;

export function timesOf({
  pollInterval = '1s',
  lease = '30s',
  retention = '7d',
}: JobSettings): Times {
  const parse = (span: TimeSpan): number => parseTimeSpan(span, 0) ?? 0;
  return { pollInterval: parse(pollInterval), lease: parse(lease), retention: parse(retention) };
}

export const queuesOf = (jobs: ReadonlyMap<string, { readonly queue: string }>): string[] => [
  ...new Set([...jobs.values()].map(({ queue }) => queue)),
];

export const workedQueues = (
  { worker = true }: JobSettings,
  jobs: Parameters<typeof queuesOf>[0],
): readonly string[] => (worker === true ? queuesOf(jobs) : worker || []);

export const concurrencyOf = ({ queues, concurrency = 5 }: JobSettings, queue: string): number =>
  queues?.[queue]?.concurrency ?? concurrency;
