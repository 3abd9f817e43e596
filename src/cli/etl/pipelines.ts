import { startApp, type App, type AppOptions } from '../../app/index.js';
import { BootError, HttpError, TenonError } from '../../core/index.js';
import {
  describePlan,
  findPlan,
  PipelineError,
  Pipelines,
  type PipelineRunner,
  type PlannedPart,
} from '../../pipelines/index.js';
import { CommandError, usageError } from '../command-error.js';
import { loadApp } from '../load-app.js';
import { stopSignal } from '../long-work.js';
import { parsePair, type AppFlags } from '../options.js';
import { note, paint, print, printJson } from '../terminal.js';
import { formatSeconds, Progress } from './progress.js';

const NO_PIPELINE = 'The app has no pipeline.\nMark a class @Pipeline, and export it.';

/** The app runs no job meanwhile, and the progress display says what its log would. */
const withoutWorkerAndLog = (options: AppOptions): AppOptions => ({
  ...options,
  jobs: { ...options.jobs, worker: false },
  log: { ...options.log, level: 'error', destination: process.stderr },
});

async function withApp(
  flags: AppFlags,
  name: string | undefined,
  work: (app: App) => Promise<void>,
): Promise<void> {
  const { app: compiled } = await loadApp(flags, withoutWorkerAndLog);
  if (compiled.pipelines.length === 0) throw new CommandError(NO_PIPELINE);
  if (name !== undefined) findPlan(compiled.pipelines, name);
  if (name !== undefined && compiled.options.etl?.spread) {
    note('Each step waits for a "tenon worker" that has the same settings.');
  }
  const app = await startApp(compiled);
  await work(app).finally(() => app.close());
}

/** Parses the values of --param. A name that comes twice makes a list. */
function parseParams(pairs: readonly string[]): object {
  const params = new Map<string, string | string[]>();
  for (const pair of pairs) {
    const [name, value] = parsePair('--param', pair);
    const earlier = params.get(name);
    params.set(name, earlier === undefined ? value : [earlier, value].flat());
  }
  return Object.fromEntries(params);
}

/** Returns the stack frames of an error from a step's own code. Tenon's errors need none. */
function stackFramesOf(cause: unknown): string {
  const isSelfExplanatory = [TenonError, BootError, CommandError].some(
    (type) => cause instanceof type,
  );
  if (isSelfExplanatory || !(cause instanceof Error)) return '';
  return /\n +at [^]*/.exec(cause.stack ?? '')?.[0] ?? '';
}

export function run(
  name: string,
  flags: AppFlags & { readonly param?: readonly string[]; readonly correlationId?: string },
): Promise<void> {
  const { correlationId, json } = flags;
  const params = parseParams(flags.param ?? []);
  return withApp(flags, name, async (app) => {
    const options = {
      params,
      correlationId,
      isText: true,
      signal: stopSignal(),
      observers: [new Progress()],
    };
    try {
      const record = await (app.get(Pipelines) as PipelineRunner).run(name, options);
      if (json) printJson(record);
      else note(`${record.pipeline} has run, in ${formatSeconds(record.milliseconds)}.`);
    } catch (error) {
      if (error instanceof HttpError) {
        const details = error.errors?.map(({ message }) => message).join('\n') ?? error.message;
        usageError(`${details}\nGive each parameter as --param name=value.`);
      }
      if (!(error instanceof PipelineError)) throw error;
      if (json) printJson(error.run);
      const stack = stackFramesOf(error.cause);
      throw new CommandError(
        `${error.message}${stack}\nTo resume, run it again with: --correlation-id ${error.run.correlationId}`,
      );
    }
  });
}

function detailLines({ sources = {}, target, stages = [] }: PlannedPart): string[] {
  const lines = Object.entries(sources).map(([alias, source]) => `reads  ${source}, as ${alias}`);
  if (target !== undefined) lines.push(`writes ${target}`);
  return [...lines, ...stageLines(stages)];
}

/** Numbers each stage, and marks its further parts with "&". */
function stageLines(stages: readonly (readonly PlannedPart[])[]): string[] {
  return stages.flatMap((stage, stageIndex) =>
    stage.flatMap((part, partIndex) => {
      const marker = partIndex === 0 ? `${stageIndex + 1}.` : '& ';
      const details = detailLines(part).map((line) => `   ${line}`);
      return [`${marker} ${paint('bold', part.name)}`, ...details];
    }),
  );
}

export async function plan(name: string | undefined, flags: AppFlags): Promise<void> {
  const { pipelines } = (await loadApp(flags)).app;
  if (pipelines.length === 0) throw new CommandError(NO_PIPELINE);
  const plans = (name === undefined ? pipelines : [findPlan(pipelines, name)]).map(describePlan);
  if (flags.json) return printJson(name === undefined ? plans : plans[0]);
  const pages = plans.map(({ name: title, params, stages }) => {
    const list = Object.entries(params).map(([key, type]) => `${key}: ${type}`);
    return [`${paint('bold', title)}(${list.join(', ')})`, ...stageLines(stages)].join('\n');
  });
  print(pages.join('\n\n'));
}

export const clean = (correlationId: string, flags: AppFlags): Promise<void> =>
  withApp(flags, undefined, (app) => app.get(Pipelines).clean(correlationId));
