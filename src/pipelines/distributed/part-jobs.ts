// A part of a run becomes a job that any worker may take. A marker file among the checkpoints says
// that the run still wants the part.
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Inject } from '../../container/index.js';
import { checkFormat, Injector } from '../../core/index.js';
import { Job, JobContext, Jobs, type JobOptions } from '../../jobs/index.js';
import { invalidPipeline, Workspace, type CheckParts } from '../../lake/index.js';
import { Field } from '../../model/index.js';
import { Input, type UseCaseClass } from '../../use-cases/index.js';

const VERSION = 1;
const DEFAULT_QUEUE = 'etl-parts';
const WORKER_WAIT_WARNING_MS = 30_000;
const FIRST_POLL_DELAY_MS = 20;
const MAX_POLL_DELAY_MS = 1000;
const POLL_DELAY_GROWTH = 1.3;
const MARKER_CHECK_INTERVAL_MS = 1000;

export const DEFAULT_CONCURRENCY = 4;

const markerOf = ({ checkpoints }: Workspace, id: string): string => `${checkpoints}/_part-${id}`;

/** Runs `work` with a signal that also aborts once the part's marker is gone. */
async function whileWanted<T>(
  workspace: Workspace,
  id: string,
  jobSignal: AbortSignal,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const marker = markerOf(workspace, id);
  const stop = new AbortController();
  const check = async (): Promise<void> => {
    if (!(await workspace.storage.stat(marker))) {
      stop.abort(
        invalidPipeline(
          `The run has ended, or this worker does not see its ${marker}.`,
          'Give all workers the same storage and the same etl settings.',
        ),
      );
    }
  };
  await check();
  stop.signal.throwIfAborted();
  const timer = setInterval(() => void check().catch(() => undefined), MARKER_CHECK_INTERVAL_MS);
  return work(AbortSignal.any([jobSignal, stop.signal])).finally(() => clearInterval(timer));
}

/**
 * Makes the job that runs the parts of one pipeline or contract, whose own job has the options
 * `parent`. A part and its result travel as JSON.
 */
// eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- It types the payload.
export function partJob<Part>(
  name: string,
  parent: JobOptions,
  { settings: { spread }, problems }: CheckParts,
  work: (part: Part, app: Injector, signal: AbortSignal) => Promise<object>,
): UseCaseClass {
  const { queue = DEFAULT_QUEUE } = typeof spread === 'object' ? spread : {};
  if (queue === (parent.queue ?? 'default')) {
    problems.at(
      { class: name },
      'TENON_INVALID_PIPELINE',
      `is in the queue "${queue}" with the runs that wait for it, which could take every place.`,
      'Give etl.spread another queue.',
    );
  }

  class PartJob {
    constructor(@Inject(Injector) private readonly app: Injector) {}

    execute(
      @Input(Field.json()) { version, id, part }: { version: number; id: string; part: Part },
      job: JobContext,
    ): Promise<object> {
      checkFormat('The part', version, VERSION);
      return whileWanted(this.app.get(Workspace), id, job.signal, (signal) =>
        work(part, this.app, signal),
      );
    }
  }
  Object.defineProperty(PartJob, 'name', { value: name });
  Job({ name, queue, timeout: parent.timeout ?? '6h', priority: parent.priority })(PartJob);
  return PartJob;
}

/** Dispatches a part, and resolves to its result. After the signal, its worker stops within a second. */
export async function runPart<T>(
  app: Injector,
  job: UseCaseClass,
  part: object,
  signal: AbortSignal | undefined,
): Promise<T> {
  const workspace = app.get(Workspace);
  const jobs = app.get(Jobs);
  const id = randomUUID();
  await workspace.storage.write(markerOf(workspace, id), '');
  try {
    const dispatched = await jobs.dispatch(job, { payload: { version: VERSION, id, part } });
    let warnAt = Date.now() + WORKER_WAIT_WARNING_MS;
    for (
      let delayMs = FIRST_POLL_DELAY_MS;
      ;
      delayMs = Math.min(MAX_POLL_DELAY_MS, POLL_DELAY_GROWTH * delayMs)
    ) {
      await sleep(delayMs, undefined, { signal }).catch(() => signal?.throwIfAborted());
      const { state, result, error } = await jobs.get(dispatched.id);
      if (state === 'succeeded') return result as T;
      // The stack that matters is in the worker's log.
      if (state === 'failed') throw Object.assign(new Error(error), { stack: error });
      if (state === 'waiting' && Date.now() > warnAt) {
        workspace.logger.warn(
          `${job.name} is still waiting for a worker of the queue ${dispatched.queue}`,
        );
        warnAt = Infinity;
      }
    }
  } finally {
    await workspace.storage.remove(markerOf(workspace, id));
  }
}
