import { randomUUID } from 'node:crypto';
import { createApp, type AppOptions } from '../../app/index.js';
import { ProblemList, type Class } from '../../core/index.js';
import { invalidPipeline, Workspace, type TableSchema } from '../../lake/index.js';
import { isModel } from '../../model/index.js';
import {
  compileStep,
  executeStep,
  readParams,
  stepOptions,
  typedParams,
  type StepClass,
} from '../../pipelines/index.js';
import { resultOf, type StepResult } from './step-result.js';
import { refuseUnseeded, StubReader } from './stubs.js';

type Seed = readonly [name: string, rows: readonly object[], schema?: TableSchema];

/** Gives each file alias of a step a path. No file is touched, so any path will do. */
function placeholderFiles(step: StepClass): Record<string, string> {
  const { sources = {}, target } = stepOptions(step) ?? {};
  const allSources = [sources].flat().flatMap((group) => Object.values(group));
  const files: Record<string, string> = {};
  for (const endpoint of [...allSources, target]) {
    const spec = endpoint?.spec;
    if (spec?.kind !== 'file' || typeof spec.path === 'string') continue;
    files[spec.path.alias] = `seed.${spec.options.format ?? 'csv'}`;
  }
  return files;
}

/** Seeds that many tests share. Each call of `with` returns a new scenario. */
export class Scenario {
  #seeds: readonly Seed[] = [];

  with(name: string, rows: readonly object[], schema?: TableSchema): Scenario {
    const next = new Scenario();
    next.#seeds = [...this.#seeds, [name, rows, schema]];
    return next;
  }

  /** Seeds a `StepRunner` or a `StubReader`, and returns it. */
  apply<T extends { seed(...seed: Seed): unknown }>(runner: T): T {
    for (const seed of this.#seeds) runner.seed(...seed);
    return runner;
  }
}

/**
 * Runs one step on rows in memory, on the real engine. It reads and writes no table or file.
 *
 * @example
 * const result = await new StepRunner().seed('raw.orders', [{ id: 1, total: 9.5 }]).run(Revenue);
 * result.assertCount(1).assertSchema({ revenue: Types.float64 });
 */
export class StepRunner {
  readonly #reader = new StubReader();

  /**
   * `options` configure the app that constructs the step, such as `providers` for what the step
   * injects.
   */
  constructor(private readonly options: AppOptions = {}) {}

  /**
   * Gives a source these rows. `name` is the name of a table or an intermediate, or a file's alias
   * or path as the source writes it.
   */
  seed(name: string, rows: readonly object[], schema?: TableSchema): this {
    this.#reader.seed(name, rows, schema);
    return this;
  }

  /**
   * Runs the step. If `model` is the pipeline's `params` model, the parameters are checked and
   * converted as in a real run.
   */
  async run(step: StepClass, params: object = {}, model?: Class): Promise<StepResult> {
    if (!stepOptions(step)) throw invalidPipeline(`${step.name} is not a step.`, 'Mark it @Step.');
    const { components = [], modules = [], etl, ...options } = this.options;
    const files = placeholderFiles(step);
    const app = await createApp({
      log: { level: 'silent' },
      ...options,
      etl: { ...etl, files: { ...files, ...etl?.files } },
      components: [step, ...components],
      modules: [this.#reader, ...modules, refuseUnseeded],
    });
    try {
      const workspace = app.get(Workspace);
      const { models, settings } = workspace;
      const paramsClass = params.constructor as Class;
      const paramsModel = model ?? (isModel(paramsClass) ? paramsClass : undefined);
      const checked = paramsModel ? await readParams(paramsModel, params, models) : params;
      const plan = compileStep(step, undefined, { problems: new ProblemList(), models, settings });
      const context = {
        runId: randomUUID(),
        correlationId: randomUUID(),
        signal: new AbortController().signal,
      };
      return await app.runInScope(() =>
        workspace.visit({ params: typedParams(paramsModel, checked, models) }, async (renderer) =>
          resultOf(await executeStep(plan, app, renderer, checked, context), plan.target, renderer),
        ),
      );
    } finally {
      await app.close();
    }
  }
}

/**
 * A `StepRunner` on a Spark Connect server, for steps whose raw SQL is in Spark's dialect.
 *
 * @example
 * const result = await new SparkStepRunner('sc://localhost:15002').seed('raw.orders', rows).run(Revenue);
 */
export class SparkStepRunner extends StepRunner {
  constructor(url: string, options: AppOptions = {}) {
    super({ ...options, etl: { ...options.etl, engine: 'spark', url } });
  }
}
