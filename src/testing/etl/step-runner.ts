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

/** Seeds that many tests share. Each `with` gives a new one. */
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

  /** The options are those of the app that makes the step, such as `providers` for what it injects. */
  constructor(private readonly options: AppOptions = {}) {}

  /** `name` is a table's or an intermediate's, or a file's alias or path as the source writes it. */
  seed(name: string, rows: readonly object[], schema?: TableSchema): this {
    this.#reader.seed(name, rows, schema);
    return this;
  }

  /** With the pipeline's `params` model, they are checked and have their types, as in a run. */
  async run(step: StepClass, params: object = {}, model?: Class): Promise<StepResult> {
    if (!stepOptions(step)) throw invalidPipeline(`${step.name} is not a step.`, 'Mark it @Step.');
    const { components = [], modules = [], etl, ...options } = this.options;
    const { sources = {}, target } = stepOptions(step) ?? {};
    // No file is touched, so any path will do for an alias.
    const aliases = [...[sources].flat().flatMap((set) => Object.values(set)), target].flatMap(
      (end) => (end?.spec.kind === 'file' && typeof end.spec.path !== 'string' ? end.spec : []),
    );
    const files = Object.fromEntries(
      aliases.map(({ path, options: { format = 'csv' } }) => [
        (path as { alias: string }).alias,
        `seed.${format}`,
      ]),
    );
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
      const own =
        model ?? (isModel(params.constructor as Class) ? (params.constructor as Class) : undefined);
      const checked = own ? await readParams(own, params, models) : params;
      const plan = compileStep(step, undefined, { problems: new ProblemList(), models, settings });
      const context = {
        runId: randomUUID(),
        correlationId: randomUUID(),
        signal: new AbortController().signal,
      };
      return await app.runInScope(() =>
        workspace.visit({ params: typedParams(own, checked, models) }, async (renderer) =>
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
