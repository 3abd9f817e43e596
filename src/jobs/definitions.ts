import { MAX_TIMER_MS, messageOf, parseTimeSpan, type Class } from '../core/index.js';
import type { Marker } from '../invoke/index.js';
import type { FieldSpec } from '../model/index.js';
import {
  compileUseCase,
  signatureOf,
  type Invocation,
  type PlanParts,
  type Signature,
  type UseCasePlan,
} from '../use-cases/index.js';
import { nextTime } from './cron.js';
import { JobContext, type JobOptions } from './job.js';

/** A job class, checked and compiled. */
export interface JobDefinition extends Required<Omit<JobOptions, 'cron' | 'backoff' | 'timeout'>> {
  readonly target: Class;
  readonly cron: string | undefined;
  readonly backoff: number;
  readonly timeout: number;
  readonly params: readonly string[];
  readonly takesPayload: boolean;
  readonly plan: UseCasePlan;
}

export type JobInvocation = Invocation & { readonly job: JobContext };

const BY_TYPE = new Map<unknown, Marker>([
  [JobContext, { kind: 'context', pick: ({ job }: JobInvocation) => job }],
]);

const JOB_OPTIONS = [
  'name',
  'queue',
  'retries',
  'backoff',
  'timeout',
  'priority',
  'cron',
  'timeZone',
];

export const MAX_PRIORITY = 1000;

export const isPriority = (value: number): boolean =>
  Number.isInteger(value) && Math.abs(value) <= MAX_PRIORITY;

type Refuse = (predicate: string, fix: string) => void;

/**
 * This is stricter than the model's `isRequired`, which lets a value with `generate` be absent. A
 * scheduled job must declare each input optional or give it a default.
 */
const needsValue = ({ options }: FieldSpec): boolean =>
  !options.optional && options.default === undefined;

function checkSchedule(
  cron: string,
  timeZone: string,
  { params, command }: Signature,
  refuse: Refuse,
): void {
  if ([...params.values()].some(needsValue) || (command && needsValue(command))) {
    refuse('has a schedule, but needs a payload or a parameter.', 'Make them optional.');
  }
  try {
    nextTime(cron, timeZone);
  } catch (error) {
    refuse(
      `has a schedule that cannot be used: ${messageOf(error)}`,
      'Write a pattern such as "0 3 * * *", and a time zone such as "Europe/Berlin".',
    );
  }
}

export function defineJob(target: Class, options: JobOptions, parts: PlanParts): JobDefinition {
  const { models, problems } = parts;
  const site = { class: target.name };
  const refuse: Refuse = (predicate, fix) => problems.at(site, 'TENON_INVALID_JOB', predicate, fix);
  const {
    name = target.name,
    queue = 'default',
    retries = 0,
    priority = 0,
    cron,
    timeZone = 'UTC',
  } = options;
  const backoff = parseTimeSpan(options.backoff ?? '1s', 0);
  const timeout = parseTimeSpan(options.timeout ?? '15m', 1, MAX_TIMER_MS);
  problems.checkOptions(site, options, JOB_OPTIONS);
  if (!/^\S{1,100}$/.test(name) || !/^[\w-]{1,64}$/.test(queue)) {
    refuse(
      'has a name or queue that cannot be stored.',
      'Use letters, digits and hyphens: up to 100 for a name, and 64 for a queue.',
    );
  }
  if (!Number.isInteger(retries) || retries < 0 || !isPriority(priority)) {
    refuse(
      'has "retries" or "priority" out of range.',
      'Give whole numbers: retries from 0, and a priority from -1000 to 1000.',
    );
  }
  if (backoff === undefined || timeout === undefined) {
    refuse(
      'has a "backoff" or "timeout" that is not a time.',
      'Give milliseconds, or a time such as "30s".',
    );
  }

  const signature = signatureOf(target, models, problems, BY_TYPE);
  if (signature.args.some((arg) => arg.kind === 'context' && arg.needs !== undefined)) {
    refuse(
      'takes a user or a page, which a job does not have.',
      'Put what it needs in the payload.',
    );
  }
  if (cron !== undefined) checkSchedule(cron, timeZone, signature, refuse);
  // A job may wait long for other services, and on SQLite a transaction would hold up every other writer.
  const plan = compileUseCase(target, { transaction: false }, signature, parts);
  return {
    target,
    name,
    queue,
    retries,
    priority,
    cron,
    timeZone,
    backoff: backoff ?? 0,
    timeout: timeout ?? 1,
    params: [...signature.params.keys()],
    takesPayload: signature.command !== undefined,
    plan,
  };
}
