import type { AppOptions } from '../app/index.js';
import type { NewClaims } from '../auth/index.js';
import type { Class, InjectionToken, Provider } from '../core/index.js';
import type { Values } from '../data/index.js';
import { Invoker, type Invocation, type UseCaseClass } from '../use-cases/index.js';
import type { Rows, Seeds } from './seed.js';
import { createTestApp, type TestApp } from './test-app.js';

interface Setting {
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
    private readonly setting: Setting = {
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

  /** Stores rows first. */
  withRows<T extends object>(model: Class<T>, rows: Rows<NoInfer<T>>): UseCaseTest<Result> {
    return this.#with({ models: [model], seeds: [[model, rows]] });
  }

  /** Has every look-up of one row of the model give this entity, which is not stored. Null finds none. */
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

  /** `inspect` sees the app before it closes, whether the use case has succeeded or not. */
  async run(inspect?: (app: TestApp) => unknown): Promise<Awaited<Result>> {
    const { useCase, options, setting } = this;
    const app = await createTestApp({
      ...options,
      components: [useCase, ...setting.models, ...(options.components ?? [])],
      providers: [...(options.providers ?? []), ...setting.providers],
    });
    try {
      await app.seed(...setting.seeds);
      for (const prepare of setting.prepare) prepare(app);
      return await app
        .get(Invoker)
        .invoke(useCase, setting.call)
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
  }: Partial<Setting>): UseCaseTest<Result> {
    const own = this.setting;
    return new UseCaseTest(this.useCase, this.options, {
      call: { ...own.call, ...call },
      providers: [...own.providers, ...providers],
      seeds: [...own.seeds, ...seeds],
      prepare: [...own.prepare, ...prepare],
      models: [...own.models, ...models],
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
