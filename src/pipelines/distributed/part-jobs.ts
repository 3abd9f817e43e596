// A part of a run as a job, which any worker may take. Its marker in the checkpoints says that the run still wants it.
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
const PATIENCE = 30_000;
const FIRST_PAUSE = 20;
const LONGEST_PAUSE = 1000;

export const DEFAULT_CONCURRENCY = 4;

const markerOf = ({ checkpoints }: Workspace, id: string): string => `${checkpoints}/_part-${id}`;

async function whileWanted<T>(
  workspace: Workspace,
  id: string,
  given: AbortSignal,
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
  const timer = setInterval(() => void check().catch(() => undefined), LONGEST_PAUSE);
  return work(AbortSignal.any([given, stop.signal])).finally(() => clearInterval(timer));
}

/** The job for the parts of one pipeline or contract, whose own job has the options `whole`. What goes in and out is JSON. */
export function partJob(
  name: string,
  whole: JobOptions,
  { settings: { spread }, problems }: CheckParts,
  work: (part: never, app: Injector, signal: AbortSignal) => Promise<object>,
): UseCaseClass {
  const { queue = DEFAULT_QUEUE } = typeof spread === 'object' ? spread : {};
  if (queue === (whole.queue ?? 'default')) {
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
      @Input(Field.json()) { version, id, part }: { version: number; id: string; part: never },
      job: JobContext,
    ): Promise<object> {
      checkFormat('The part', version, VERSION);
      return whileWanted(this.app.get(Workspace), id, job.signal, (signal) =>
        work(part, this.app, signal),
      );
    }
  }
  Object.defineProperty(PartJob, 'name', { value: name });
  Job({ name, queue, timeout: whole.timeout ?? '6h', priority: whole.priority })(PartJob);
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
    let due = Date.now() + PATIENCE;
    for (let pause = FIRST_PAUSE; ; pause = Math.min(LONGEST_PAUSE, 1.3 * pause)) {
      await sleep(pause, undefined, { signal }).catch(() => signal?.throwIfAborted());
      const { state, result, error } = await jobs.get(dispatched.id);
      if (state === 'succeeded') return result as T;
      // The stack that matters is in the worker's log.
      if (state === 'failed') throw Object.assign(new Error(error), { stack: error });
      if (state === 'waiting' && Date.now() > due) {
        workspace.logger.warn(
          `${job.name} is still waiting for a worker of the queue ${dispatched.queue}`,
        );
        due = Infinity;
      }
    }
  } finally {
    await workspace.storage.remove(markerOf(workspace, id));
  }
}
