import {
  suggest,
  Token,
  type Class,
  type Injector,
  type Logger,
  type Module,
  type ProblemList,
  type Provider,
} from '../core/index.js';
import {
  DEFAULT_DATABASE,
  Repository,
  tableOf,
  unitOfWorkOf,
  type Attach,
  type UnitOfWork,
} from '../data/index.js';
import type { PlanParts } from '../use-cases/index.js';
import { defineJob, type JobDefinition } from './definitions.js';
import { JobDispatcher } from './dispatcher.js';
import { jobOptions } from './job.js';
import { Jobs, type JobStatus } from './jobs.js';
import { runPending } from './run-pending.js';
import { Runner, type JobObserver } from './runner.js';
import { Schedules } from './schedules.js';
import { queuesOf, timesOf, workedQueues, type JobSettings } from './settings.js';
import { JobStore } from './store.js';
import { JobRow, ScheduleRow, type JobData } from './tables.js';
import { startWorker, type WorkerParts } from './worker.js';

export interface JobsModule extends Module {
  /** Compiles the jobs. Call it once every provider is registered, and before the container is compiled. */
  compile(): void;
  /** Takes no more jobs, and waits for those in progress. */
  drain(): Promise<void>;
  /** Runs the waiting jobs in this process, for tests. */
  runPending(app: Injector, includeDelayed: boolean): Promise<JobStatus[]>;
  /** Lists the queues whose jobs this process runs. */
  queues(): readonly string[];
  /** Returns one line for each job. */
  describe(): string[];
}

export interface JobParts extends PlanParts {
  readonly logger: Logger;
  readonly observe: JobObserver | undefined;
  readonly carryTrace: (() => JobData['trace']) | undefined;
  readonly shutdownTimeout: number;
}

const WORKER = new Token<WorkerParts>('The job tables');

function refuse(problems: ProblemList, name: string, predicate: string, fix: string): void {
  problems.at({ class: name }, 'TENON_INVALID_JOB', predicate, fix);
}

function jobProviders(
  settings: JobSettings,
  definitions: ReadonlyMap<string, JobDefinition>,
  { container, models, logger, observe, carryTrace }: JobParts,
): Provider[] {
  const times = timesOf(settings);
  const makeWorkerParts = (
    attachJobs: Attach,
    attachSchedules: Attach,
    unitOfWork: UnitOfWork,
  ): WorkerParts => {
    const store = new JobStore(
      attachJobs(new Repository<JobRow>()),
      unitOfWork,
      definitions,
      times,
    );
    const runner = new Runner({
      store,
      lease: times.lease,
      logger,
      write: models.writers.any,
      onDisposeError: container.logDisposeError,
      observe,
    });
    const schedules = new Schedules(attachSchedules(new Repository<ScheduleRow>()), store);
    return { store, runner, logger, schedules };
  };
  return [
    {
      provide: WORKER,
      inject: [tableOf(JobRow), tableOf(ScheduleRow), unitOfWorkOf()],
      useFactory: makeWorkerParts,
    },
    {
      provide: Jobs,
      inject: [WORKER],
      useFactory: ({ store }: WorkerParts) => new JobDispatcher(store, carryTrace),
    },
  ];
}

function addDefinition(
  target: Class,
  definitions: Map<string, JobDefinition>,
  parts: PlanParts,
): void {
  const { problems } = parts;
  if (!('execute' in (target.prototype as object))) {
    return refuse(problems, target.name, 'has no execute method.', 'Add one.');
  }
  const definition = defineJob(target, jobOptions(target) ?? {}, parts);
  if (definitions.has(definition.name)) {
    refuse(
      problems,
      target.name,
      `is named "${definition.name}", like another job.`,
      'Give one of them the option "name".',
    );
  }
  definitions.set(definition.name, definition);
}

/** Reports each queue that the settings name and no job has. */
function checkQueueNames(
  { queues, worker }: JobSettings,
  known: readonly string[],
  problems: ProblemList,
): void {
  const worked = typeof worker === 'object' ? worker : [];
  for (const queue of [...Object.keys(queues ?? {}), ...worked]) {
    if (!known.includes(queue)) {
      refuse(
        problems,
        'jobs',
        `names the queue "${queue}", which no job has.`,
        suggest(queue, known),
      );
    }
  }
}

function describeJob({ name, queue, retries, cron, timeZone }: JobDefinition): string {
  const line = `job ${name} queue=${queue} retries=${retries}`;
  return cron === undefined ? line : `${line} cron="${cron}" ${timeZone}`;
}

/** An app with no `@Job` class has no job tables and no worker. */
export function jobsModule(settings: JobSettings, parts: JobParts): JobsModule {
  const { data, problems } = parts;
  const definitions = new Map<string, JobDefinition>();
  let classes: Class[] = [];
  let stop: ((timeout: number) => Promise<void>) | undefined;
  let draining: Promise<void> | undefined;
  const drain = async (): Promise<void> => (draining ??= stop?.(parts.shutdownTimeout));

  return {
    name: 'jobs',
    setup(app) {
      classes = app.components.filter(jobOptions);
      const [first] = classes;
      if (!first) return;
      if (data.has(DEFAULT_DATABASE)) {
        app.add({ providers: jobProviders(settings, definitions, parts) });
      } else {
        refuse(
          problems,
          first.name,
          'is a job, but the app has no database to keep jobs in.',
          'Set "database.url".',
        );
      }
    },
    provide(token) {
      if (token !== Jobs) return undefined;
      if (classes.length === 0) {
        refuse(
          problems,
          'Jobs',
          'is injected, but the app has no job.',
          'List each @Job() class in "components".',
        );
      }
      // The boot fails either way. This provider keeps it from also reporting `Jobs` as missing.
      return { provide: token, useValue: undefined };
    },
    compile() {
      for (const target of classes) addDefinition(target, definitions, parts);
      checkQueueNames(settings, queuesOf(definitions), problems);
    },
    async onStart(app) {
      if (definitions.size > 0) stop = await startWorker(settings, app.get(WORKER));
    },
    async runPending(app, includeDelayed) {
      if (definitions.size === 0) return [];
      const worker = app.get(WORKER);
      const jobs = new JobDispatcher(worker.store, undefined);
      const ids = await runPending(worker, includeDelayed);
      return Promise.all(ids.map((id) => jobs.get(id)));
    },
    queues: () => workedQueues(settings, definitions),
    describe: () => [...definitions.values()].map(describeJob),
    onStop: drain,
    drain,
  };
}
