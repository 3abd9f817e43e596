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

const MAX_SIZE = 1024 * 1024;
const MAX_DELAY = 100 * 365 * 86_400_000;

function misuse(message: string, fix: string): never {
  throw new TenonError('TENON_INVALID_JOB', message, fix);
}

function storable(this: Record<string, unknown>, key: string, value: unknown): unknown {
  if (this[key] instanceof Secret) {
    misuse('A job cannot store a Secret.', 'Inject it into the job.');
  }
  return typeof value === 'bigint' ? String(value) : value;
}

/** The value as it will be read back. */
export function asStored<T extends object>(value: T): T {
  const text = JSON.stringify(value, storable);
  if (Buffer.byteLength(text) > MAX_SIZE) {
    throw new ValidationError("A job's payload or result may have at most 1 MB.", {
      code: 'JOB_TOO_LARGE',
    });
  }
  return JSON.parse(text) as T;
}

function statusOf({
  id,
  name,
  queue,
  state,
  attempts,
  progress,
  runAt,
  finishedAt,
  outcome,
}: JobRow): JobStatus {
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
    const wait = parseTimeSpan(delay, 0, MAX_DELAY);
    const [stray] = Object.keys(unknown);
    if (stray !== undefined) {
      misuse(
        `dispatch has no option "${stray}".`,
        suggest(stray, ['payload', 'params', 'delay', 'priority', 'key', 'onSuccess', 'onFailure']),
      );
    }
    if (wait === undefined || !isPriority(priority)) {
      misuse(
        'A job has a "delay" or "priority" that cannot be used.',
        'Give a time such as "30s", and a whole number from -1000 to 1000.',
      );
    }
    const [success, failure] = [onSuccess, onFailure].map(
      (callback) => callback && this.#definitionOf(callback),
    );
    const takers = [definition, success, failure].filter((taker) => taker !== undefined);
    const known = takers.flatMap((taker) => taker.params);
    for (const name of Object.keys(params ?? {})) {
      if (!known.includes(name)) {
        misuse(`${job.name} has no parameter "${name}".`, suggest(name, known));
      }
    }
    if (payload !== undefined && !takers.some(({ takesPayload }) => takesPayload)) {
      misuse(`${job.name} takes no payload.`, 'Give it an @Input() parameter.');
    }
    if (this.store.unitOfWork.isOpenOnlyElsewhere()) {
      misuse(
        'A job is dispatched in a transaction of another database, whose rollback could not undo it.',
        "Dispatch it in that unit of work's afterCommit.",
      );
    }
    const given = asStored({
      payload: takers.reduce((input, { plan }) => plan.asInput(input), payload),
      params,
    });
    for (const { plan } of takers) await plan.check({ params: given.params, input: given.payload });

    const hash =
      key === undefined
        ? null
        : createHash('sha256').update(`${definition.name} ${key}`).digest('hex');
    const data = {
      payload: given.payload,
      params: given.params,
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

  /** The job that has the key may finish between the refusal and the look for it. */
  async #addOnce(key: string | null, add: () => Promise<JobRow>, tries = 3): Promise<JobRow> {
    try {
      return await add();
    } catch (error) {
      if (!(error instanceof AlreadyExistsError) || key === null || tries === 0) throw error;
      return (await this.store.rows.findBy({ key })) ?? this.#addOnce(key, add, tries - 1);
    }
  }

  #definitionOf(job: UseCaseClass): JobDefinition {
    return (
      [...this.store.definitions.values()].find(({ target }) => target === job) ??
      misuse(
        `${job.name} is not a job of this app.`,
        'Mark it @Job(), and list it in "components".',
      )
    );
  }
}
