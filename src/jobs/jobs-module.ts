import {
  suggest,
  Token,
  type Class,
  type Injector,
  type Logger,
  type Module,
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
  /** Call it once every provider is registered, and before the container is compiled. */
  compile(): void;
  /** Takes no more jobs, and waits for those in progress. */
  drain(): Promise<void>;
  /** For tests. */
  runPending(app: Injector, isImpatient: boolean): Promise<JobStatus[]>;
  /** Those whose jobs this process runs. */
  queues(): readonly string[];
  /** One line for each job. */
  describe(): string[];
}

export interface JobParts extends PlanParts {
  readonly logger: Logger;
  readonly observe: JobObserver | undefined;
  readonly carryTrace: (() => JobData['trace']) | undefined;
  readonly shutdownTimeout: number;
}

const WORKER = new Token<WorkerParts>('The job tables');

/** An app with no `@Job` class has no job tables and no worker. */
export function jobsModule(settings: JobSettings, parts: JobParts): JobsModule {
  const { data, models, problems, logger, observe } = parts;
  const times = timesOf(settings);
  const definitions = new Map<string, JobDefinition>();
  let classes: Class[] = [];
  let stop: ((timeout: number) => Promise<void>) | undefined;
  let draining: Promise<void> | undefined;
  const drain = async (): Promise<void> => (draining ??= stop?.(parts.shutdownTimeout));
  const refuse = (name: string, predicate: string, fix: string): void =>
    problems.at({ class: name }, 'TENON_INVALID_JOB', predicate, fix);

  const useFactory = (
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
      onDisposeError: parts.container.logDisposeError,
      observe,
    });
    return {
      store,
      runner,
      logger,
      schedules: new Schedules(attachSchedules(new Repository<ScheduleRow>()), store),
    };
  };

  return {
    name: 'jobs',
    setup(app) {
      classes = app.components.filter(jobOptions);
      const [first] = classes;
      if (first && !data.has(DEFAULT_DATABASE)) {
        refuse(
          first.name,
          'is a job, but the app has no database to keep jobs in.',
          'Set "database.url".',
        );
      } else if (first) {
        app.add({
          providers: [
            {
              provide: WORKER,
              inject: [tableOf(JobRow), tableOf(ScheduleRow), unitOfWorkOf()],
              useFactory,
            },
            {
              provide: Jobs,
              inject: [WORKER],
              useFactory: ({ store }: WorkerParts) => new JobDispatcher(store, parts.carryTrace),
            },
          ],
        });
      }
    },
    provide(token) {
      if (token !== Jobs) return undefined;
      if (classes.length === 0) {
        refuse(
          'Jobs',
          'is injected, but the app has no job.',
          'List each @Job() class in "components".',
        );
      }
      return { provide: token, useValue: undefined };
    },
    compile() {
      for (const target of classes) {
        if (!('execute' in (target.prototype as object))) {
          refuse(target.name, 'has no execute method.', 'Add one.');
          continue;
        }
        const definition = defineJob(target, jobOptions(target) ?? {}, parts);
        if (definitions.has(definition.name)) {
          refuse(
            target.name,
            `is named "${definition.name}", like another job.`,
            'Give one of them the option "name".',
          );
        }
        definitions.set(definition.name, definition);
      }
      const queues = queuesOf(definitions);
      for (const queue of [
        ...Object.keys(settings.queues ?? {}),
        ...(typeof settings.worker === 'object' ? settings.worker : []),
      ]) {
        if (!queues.includes(queue)) {
          refuse('jobs', `names the queue "${queue}", which no job has.`, suggest(queue, queues));
        }
      }
    },
    async onStart(app) {
      if (definitions.size > 0) stop = await startWorker(settings, app.get(WORKER));
    },
    async runPending(app, isImpatient) {
      if (definitions.size === 0) return [];
      const parts = app.get(WORKER);
      const jobs = new JobDispatcher(parts.store, undefined);
      return Promise.all((await runPending(parts, isImpatient)).map((id) => jobs.get(id)));
    },
    queues: () => workedQueues(settings, definitions),
    describe: () =>
      [...definitions.values()].map(
        ({ name, queue, retries, cron, timeZone }) =>
          `job ${name} queue=${queue} retries=${retries}${cron === undefined ? '' : ` cron="${cron}" ${timeZone}`}`,
      ),
    onStop: drain,
    drain,
  };
}
