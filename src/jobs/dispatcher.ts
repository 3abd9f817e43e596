import { createHash } from 'node:crypto';
import {
  checkFormat,
  ConflictError,
  currentRequestId,
  NotFoundError,
  parseTimeSpan,
  Secret,
  suggest,
  TenonError,
  ValidationError,
} from '../core/index.js';
import { AlreadyExistsError } from '../data/index.js';
import type { UseCaseClass } from '../use-cases/index.js';
import { isPriority, type JobDefinition } from './definitions.js';
import { Jobs, type DispatchOptions, type JobStatus } from './jobs.js';
import type { JobStore } from './store.js';
import { FORMAT, type JobData, type JobRow } from './tables.js';

const MAX_STORED_BYTES = 1024 * 1024;
const MAX_DELAY_MS = 100 * 365 * 86_400_000;

function throwInvalidJob(message: string, fix: string): never {
  throw new TenonError('TENON_INVALID_JOB', message, fix);
}

function storable(this: Record<string, unknown>, key: string, value: unknown): unknown {
  if (this[key] instanceof Secret) {
    throwInvalidJob('A job cannot store a Secret.', 'Inject it into the job.');
  }
  return typeof value === 'bigint' ? String(value) : value;
}

/** Returns the value as it will be read back from the database, and throws if it cannot be stored. */
export function asStored<T extends object>(value: T): T {
  const text = JSON.stringify(value, storable);
  if (Buffer.byteLength(text) > MAX_STORED_BYTES) {
    throw new ValidationError("A job's payload or result may have at most 1 MB.", {
      code: 'JOB_TOO_LARGE',
    });
  }
  return JSON.parse(text) as T;
}

function statusOf(row: JobRow): JobStatus {
  const { id, name, queue, state, attempts, progress, runAt, finishedAt, outcome } = row;
  return {
    id,
    name,
    queue,
    state,
    attempts,
    progress,
    runAt,
    finishedAt: finishedAt ?? undefined,
    ...(JSON.parse(outcome ?? '{}') as object),
  };
}

/** Rejects a payload or a parameter that neither the job nor one of its callbacks takes. */
function checkAllAreTaken(
  job: UseCaseClass,
  receivers: readonly JobDefinition[],
  { payload, params }: DispatchOptions,
): void {
  const known = receivers.flatMap((receiver) => receiver.params);
  for (const name of Object.keys(params ?? {})) {
    if (!known.includes(name)) {
      throwInvalidJob(`${job.name} has no parameter "${name}".`, suggest(name, known));
    }
  }
  if (payload !== undefined && !receivers.some(({ takesPayload }) => takesPayload)) {
    throwInvalidJob(`${job.name} takes no payload.`, 'Give it an @Input() parameter.');
  }
}

export class JobDispatcher extends Jobs {
  constructor(
    private readonly store: JobStore,
    private readonly carryTrace: (() => JobData['trace']) | undefined,
  ) {
    super();
  }

  async dispatch(
    job: UseCaseClass,
    options: DispatchOptions = {},
  ): Promise<{ id: string; queue: string }> {
    const definition = this.#definitionOf(job);
    const {
      payload,
      params,
      delay = 0,
      priority = definition.priority,
      key,
      onSuccess,
      onFailure,
      ...unknown
    } = options;
    const wait = parseTimeSpan(delay, 0, MAX_DELAY_MS);
    const [stray] = Object.keys(unknown);
    if (stray !== undefined) {
      throwInvalidJob(
        `dispatch has no option "${stray}".`,
        suggest(stray, ['payload', 'params', 'delay', 'priority', 'key', 'onSuccess', 'onFailure']),
      );
    }
    if (wait === undefined || !isPriority(priority)) {
      throwInvalidJob(
        'A job has a "delay" or "priority" that cannot be used.',
        'Give a time such as "30s", and a whole number from -1000 to 1000.',
      );
    }
    const success = onSuccess && this.#definitionOf(onSuccess);
    const failure = onFailure && this.#definitionOf(onFailure);
    const receivers = [definition, success, failure].filter((receiver) => receiver !== undefined);
    checkAllAreTaken(job, receivers, options);
    if (this.store.unitOfWork.isOpenOnlyElsewhere()) {
      throwInvalidJob(
        'A job is dispatched in a transaction of another database, whose rollback could not undo it.',
        "Dispatch it in that unit of work's afterCommit.",
      );
    }
    const stored = asStored({
      payload: receivers.reduce((input, { plan }) => plan.asInput(input), payload),
      params,
    });
    for (const { plan } of receivers) {
      await plan.check({ params: stored.params, input: stored.payload });
    }

    const hash =
      key === undefined
        ? null
        : createHash('sha256').update(`${definition.name} ${key}`).digest('hex');
    const data = {
      payload: stored.payload,
      params: stored.params,
      key: hash,
      onSuccess: success?.name,
      onFailure: failure?.name,
      requestId: currentRequestId(),
      trace: this.carryTrace?.(),
    };
    const { id, queue } = await this.#addOnce(hash, () =>
      this.store.add(definition, data, {
        rank: 0 - priority,
        runAt: new Date(Date.now() + wait),
        key: hash,
      }),
    );
    return { id, queue };
  }

  async get(id: string): Promise<JobStatus> {
    return statusOf(await this.#row(id));
  }

  async list({ state, queue, limit = 100, offset }: Parameters<Jobs['list']>[0] = {}): Promise<
    JobStatus[]
  > {
    const where = {
      format: { lte: FORMAT },
      ...(state && { state }),
      ...(queue !== undefined && { queue }),
    };
    return (await this.store.rows.list({ where, sort: '-runAt', limit, offset })).map(statusOf);
  }

  async retry(id: string): Promise<void> {
    const { rows, unitOfWork } = this.store;
    const { key } = JSON.parse((await this.#row(id)).data) as JobData;
    const changes = {
      key,
      state: 'waiting',
      failures: 0,
      stalls: 0,
      runAt: new Date(),
      heldUntil: new Date(),
      finishedAt: null,
    } as const;
    if ((await rows.updateMany({ id, state: 'failed' }, changes)) === 0) {
      throw new ConflictError('Only a job that has failed can be retried.');
    }
    unitOfWork.afterCommit(() => this.store.onWork());
  }

  async #row(id: string): Promise<JobRow> {
    const row = await this.store.rows.find(id);
    if (!row) throw new NotFoundError('There is no such job.');
    checkFormat('The job', row.format, FORMAT);
    return row;
  }

  /**
   * Adds a job, or returns the unfinished one that has its key. That one may finish between the
   * failed insert and the search for it, and then the insert is tried again.
   */
  async #addOnce(key: string | null, add: () => Promise<JobRow>, tries = 3): Promise<JobRow> {
    try {
      return await add();
    } catch (error) {
      if (!(error instanceof AlreadyExistsError) || key === null || tries === 0) throw error;
      return (await this.store.rows.findBy({ key })) ?? this.#addOnce(key, add, tries - 1);
    }
  }

  #definitionOf(job: UseCaseClass): JobDefinition {
    const definition = [...this.store.definitions.values()].find(({ target }) => target === job);
    if (definition) return definition;
    throwInvalidJob(
      `${job.name} is not a job of this app.`,
      'Mark it @Job(), and list it in "components".',
    );
  }
}
