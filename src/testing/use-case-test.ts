import type { AppOptions } from '../app/index.js';
import type { NewClaims } from '../auth/index.js';
import type { Class, InjectionToken, Provider } from '../core/index.js';
import type { Values } from '../data/index.js';
import { Invoker, type Invocation, type UseCaseClass } from '../use-cases/index.js';
import type { Rows, Seeds } from './seed.js';
import { createTestApp, type TestApp } from './test-app.js';

interface Arrangement {
  readonly call: Invocation;
  readonly providers: readonly Provider[];
  readonly seeds: Seeds<object[]>;
  readonly prepare: readonly ((app: TestApp) => unknown)[];
  readonly models: readonly Class[];
}

/** Runs a use case's real plan in an app of its own. Each method returns a copy. */
export class UseCaseTest<Result> {
  /** @internal */
  constructor(
    private readonly useCase: UseCaseClass<Result>,
    private readonly options: AppOptions,
    private readonly arrangement: Arrangement = {
      call: {},
      providers: [],
      seeds: [],
      prepare: [],
      models: [],
    },
  ) {}

  withParams(params: Invocation['params']): UseCaseTest<Result> {
    return this.#with({ call: { params } });
  }

  withInput(input: unknown): UseCaseTest<Result> {
    return this.#with({ call: { input } });
  }

  withUser({ sub, permissions = [], ...claims }: NewClaims): UseCaseTest<Result> {
    return this.#with({ call: { user: { ...claims, sub: String(sub), permissions } } });
  }

  /** Stores these rows before the use case runs. */
  withRows<T extends object>(model: Class<T>, rows: Rows<NoInfer<T>>): UseCaseTest<Result> {
    return this.#with({ models: [model], seeds: [[model, rows]] });
  }

  /**
   * Makes every lookup of one row of the model return these values, which are not stored. With
   * null, a lookup finds no row.
   */
  withLoaded<T extends object>(
    model: Class<T>,
    values: Values<NoInfer<T>> | null,
  ): UseCaseTest<Result> {
    const find = (): Promise<T | null> =>
      Promise.resolve(values && Object.assign(new model(), values));
    const exists = (): Promise<boolean> => Promise.resolve(values !== null);
    return this.#with({
      models: [model],
      prepare: [(app) => Object.assign(app.repository(model), { find, findBy: find, exists })],
    });
  }

  withFake<T>(token: InjectionToken<T>, fake: Partial<NoInfer<T>>): UseCaseTest<Result> {
    return this.#with({ providers: [{ provide: token, useValue: fake }] });
  }

  withFailure(...[model, ...rest]: Parameters<TestApp['fail']>): UseCaseTest<Result> {
    return this.#with({ models: [model], prepare: [(app) => app.fail(model, ...rest)] });
  }

  /**
   * Runs the use case. `inspect` is called with the app before it closes, whether the use case has
   * succeeded or not.
   */
  async run(inspect?: (app: TestApp) => unknown): Promise<Awaited<Result>> {
    const { useCase, options, arrangement } = this;
    const app = await createTestApp({
      ...options,
      components: [useCase, ...arrangement.models, ...(options.components ?? [])],
      providers: [...(options.providers ?? []), ...arrangement.providers],
    });
    try {
      await app.seed(...arrangement.seeds);
      for (const prepare of arrangement.prepare) prepare(app);
      return await app
        .get(Invoker)
        .invoke(useCase, arrangement.call)
        .finally(() => inspect?.(app));
    } finally {
      await app.close();
    }
  }

  #with({
    call,
    providers = [],
    seeds = [],
    prepare = [],
    models = [],
  }: Partial<Arrangement>): UseCaseTest<Result> {
    const current = this.arrangement;
    return new UseCaseTest(this.useCase, this.options, {
      call: { ...current.call, ...call },
      providers: [...current.providers, ...providers],
      seeds: [...current.seeds, ...seeds],
      prepare: [...current.prepare, ...prepare],
      models: [...current.models, ...models],
    });
  }
}

/**
 * Begins a test of one use case. `options` list whatever else it needs, such as the jobs that it dispatches.
 *
 * @example
 * const product = await testUseCase(Restock).withRows(Product, [{}]).withParams({ id: 1 }).withInput({ amount: 5 }).run();
 */
export function testUseCase<Result>(
  useCase: UseCaseClass<Result>,
  options: AppOptions = {},
): UseCaseTest<Result> {
  return new UseCaseTest(useCase, options);
}
