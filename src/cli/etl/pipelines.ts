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
import { CommandError, misuse } from '../command-error.js';
import { loadApp } from '../load-app.js';
import { stopSignal } from '../long-work.js';
import { pairOf, type AppFlags } from '../options.js';
import { note, paint, print, printJson } from '../terminal.js';
import { Progress, seconds } from './progress.js';

const NO_PIPELINE = 'The app has no pipeline.\nMark a class @Pipeline, and export it.';

/** The app runs no job meanwhile, and the progress display says what its log would. */
const quietly = (options: AppOptions): AppOptions => ({
  ...options,
  jobs: { ...options.jobs, worker: false },
  log: { ...options.log, level: 'error', destination: process.stderr },
});

async function withApp(
  flags: AppFlags,
  name: string | undefined,
  work: (app: App) => Promise<void>,
): Promise<void> {
  const { app: compiled } = await loadApp(flags, quietly);
  if (compiled.pipelines.length === 0) throw new CommandError(NO_PIPELINE);
  if (name !== undefined) findPlan(compiled.pipelines, name);
  if (name !== undefined && compiled.options.etl?.spread) {
    note('Each step waits for a "tenon worker" that has the same settings.');
  }
  const app = await startApp(compiled);
  await work(app).finally(() => app.close());
}

/** A name that comes twice is a list. */
function paramsOf(pairs: readonly string[]): object {
  const params = new Map<string, string | string[]>();
  for (const pair of pairs) {
    const [name, value] = pairOf('--param', pair);
    params.set(name, params.has(name) ? [params.get(name) ?? [], value].flat() : value);
  }
  return Object.fromEntries(params);
}

export function run(
  name: string,
  flags: AppFlags & { readonly param?: readonly string[]; readonly correlationId?: string },
): Promise<void> {
  const { correlationId, json } = flags;
  const params = paramsOf(flags.param ?? []);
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
      else note(`${record.pipeline} has run, in ${seconds(record.milliseconds)}.`);
    } catch (error) {
      if (error instanceof HttpError) {
        misuse(
          `${error.errors?.map(({ message }) => message).join('\n') ?? error.message}\nGive each parameter as --param name=value.`,
        );
      }
      if (!(error instanceof PipelineError)) throw error;
      if (json) printJson(error.run);
      // An error of a step's own code needs its stack.
      const { cause } = error;
      const isExplained = [TenonError, BootError, CommandError].some(
        (kind) => cause instanceof kind,
      );
      const [stack = ''] =
        (!isExplained && cause instanceof Error && /\n +at [^]*/.exec(cause.stack ?? '')) || [];
      throw new CommandError(
        `${error.message}${stack}\nTo resume, run it again with: --correlation-id ${error.run.correlationId}`,
      );
    }
  });
}

function linesOf(stages: readonly (readonly PlannedPart[])[]): string[] {
  return stages.flatMap((stage, index) =>
    stage.flatMap(({ name, sources = {}, target, stages: inner = [] }, place) => [
      `${place === 0 ? `${index + 1}.` : '& '} ${paint('bold', name)}`,
      ...[
        ...Object.entries(sources).map(([alias, source]) => `reads  ${source}, as ${alias}`),
        ...(target === undefined ? [] : [`writes ${target}`]),
        ...linesOf(inner),
      ].map((line) => `   ${line}`),
    ]),
  );
}

export async function plan(name: string | undefined, flags: AppFlags): Promise<void> {
  const { pipelines } = (await loadApp(flags)).app;
  if (pipelines.length === 0) throw new CommandError(NO_PIPELINE);
  const plans = (name === undefined ? pipelines : [findPlan(pipelines, name)]).map(describePlan);
  if (flags.json) return printJson(name === undefined ? plans : plans[0]);
  const pages = plans.map(({ name: title, params, stages }) => {
    const list = Object.entries(params).map(([key, type]) => `${key}: ${type}`);
    return [`${paint('bold', title)}(${list.join(', ')})`, ...linesOf(stages)].join('\n');
  });
  print(pages.join('\n\n'));
}

export const clean = (correlationId: string, flags: AppFlags): Promise<void> =>
  withApp(flags, undefined, (app) => app.get(Pipelines).clean(correlationId));
