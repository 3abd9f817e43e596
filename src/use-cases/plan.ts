import { whenReady, type Container, type Dependency } from '../container/index.js';
import {
  merged,
  NotFoundError,
  type Claims,
  type Class,
  type PageRequest,
  type ProblemList,
} from '../core/index.js';
import { allOf } from '../crud/index.js';
import {
  DEFAULT_DATABASE,
  Repository,
  repositoryOf,
  unitOfWorkOf,
  type DataModule,
  type Id,
  type UnitOfWork,
} from '../data/index.js';
import { compileCall, type Input } from '../invoke/index.js';
import type { Models } from '../model/index.js';
import { describeArgument, type LookupArgument, type Signature } from './signature.js';
import { checkSteps, runSteps } from './steps.js';
import { stepsOf, type UseCaseOptions } from './use-case.js';

type Values = Readonly<Record<string, unknown>>;

/** What a use case is run with. */
export interface Invocation {
  readonly params?: Values;
  readonly input?: unknown;
  /** For `@CurrentUser()`. By default the caller of the current request. */
  readonly user?: Claims;
  /** For `@Paging()`. */
  readonly paging?: PageRequest;
  /** For `@Listing()`. By default it has no filter, sort or relation. */
  readonly listing?: {
    readonly where?: object;
    readonly sort?: string | readonly string[];
    readonly include?: readonly string[];
  };
  /** @internal The parameters of the resource's own path. */
  readonly within?: Values;
  /** @internal The resource's row scope, which narrows each look-up of its model by a parameter of the path. */
  readonly scope?: {
    readonly model: Class | undefined;
    readonly params: readonly string[];
    readonly where: Values;
  };
}

export interface UseCasePlan {
  /** What it takes and does, in one line. */
  readonly outline: string;
  /** Checks the parameters and the command first. */
  readonly invoke: (call: Invocation) => unknown;
  /** Like `invoke`, for a command that only the app's own code can have made. Its read-only fields are kept. */
  readonly invokeTrusted: (call: Invocation) => unknown;
  /** Only checks them, as `invokeTrusted` does. */
  readonly check: (call: Invocation) => unknown;
  /** The command with all that it holds under its keys on the wire, for `invokeTrusted`. */
  readonly asInput: (command: unknown) => unknown;
  /** For a route, which has checked them. */
  readonly run: (call: Invocation) => unknown;
}

export interface PlanParts {
  readonly container: Container;
  readonly data: DataModule;
  readonly models: Models;
  readonly problems: ProblemList;
}

async function lookUp(
  { kind, model, field, from, isById, columns, options }: LookupArgument,
  rows: Repository<Values>,
  value: unknown,
  { within = {}, scope }: Invocation,
): Promise<unknown> {
  const none = kind === 'load' ? null : false;
  if (value === undefined || value === null) return none;
  const reading = { include: options.include as never, lock: options.lock };
  const parents = Object.entries(within).filter(([name]) => columns.has(name));
  const isScoped = scope?.model === model && from === 'params' && scope.params.includes(options.by);
  const where = allOf(
    { ...Object.fromEntries(parents), [field]: { eq: value } },
    isScoped ? scope.where : {},
  );
  const found =
    kind === 'exists'
      ? await rows.exists(where)
      : isById && parents.length === 0 && !isScoped
        ? await rows.find(value as Id, reading)
        : await rows.findBy(where, reading);
  if (!found && !options.optional) {
    throw new NotFoundError(`There is no ${model.name} with that ${field}.`);
  }
  return found ?? none;
}

export function compileUseCase(
  target: Class,
  options: UseCaseOptions,
  signature: Signature,
  { container, data, models, problems }: PlanParts,
): UseCasePlan {
  const site = { class: target.name };
  const { model, transaction: opensOne = true, ...transaction } = options;
  const steps = stepsOf(target);
  problems.checkOptions(site, options, ['model', 'transaction', 'isolation', 'retries']);
  checkSteps(target, steps, signature, problems);
  const providers = container.local(
    model ? [{ provide: Repository, useExisting: repositoryOf(model) }] : [],
    target.name,
  );
  container.relocate(target, providers);
  const database = (model && data.databaseOf(model)) ?? DEFAULT_DATABASE;
  const isTransactional = opensOne && data.has(database);
  const { args } = signature;
  for (const arg of args) {
    if (arg.kind === 'load' && arg.options.lock && !isTransactional) {
      problems.at(
        arg.site,
        'TENON_INVALID_USE_CASE',
        'locks a row, but there is no transaction.',
        'Lock it in a use case that has one. A job can invoke one.',
      );
    }
  }

  const none: Dependency = () => undefined;
  const dependencies = [
    container.require({ site, token: target }),
    isTransactional ? container.require({ site, token: unitOfWorkOf(database) }) : none,
    ...args.map((arg) =>
      arg.kind === 'inject'
        ? container.require(arg.requirement, providers)
        : 'model' in arg
          ? container.require({ site: arg.site, token: repositoryOf(arg.model) })
          : none,
    ),
  ];
  const commandAt = args.findIndex(({ kind }) => kind === 'command');

  const execute = (call: Invocation, [instance, unitOfWork, ...instances]: unknown[]): unknown => {
    const sources = { params: call.params, command: call.input as Values | undefined };
    const work = async (): Promise<unknown> => {
      const values: unknown[] = [];
      for (const [index, arg] of args.entries()) {
        if (arg.kind === 'param') {
          values.push(call.params?.[arg.name]);
        } else if (arg.kind === 'command') {
          values.push(call.input);
        } else if (arg.kind === 'context') {
          values.push(arg.pick(call as never));
        } else if (arg.kind === 'inject') {
          values.push(instances[index]);
        } else {
          values.push(
            await lookUp(
              arg,
              instances[index] as Repository<Values>,
              sources[arg.from]?.[arg.options.by],
              call,
            ),
          );
        }
      }
      await runSteps(steps, instance as object, values, commandAt);
      return (instance as { execute(...values: unknown[]): unknown }).execute(...values);
    };
    return isTransactional ? (unitOfWork as UnitOfWork).run(work, transaction) : work();
  };

  const names = [...signature.params.keys()];
  const { command } = signature;
  const inputsOf = (trusted: boolean): Input<Invocation>[] => {
    const reading = { view: 'create', text: false, trusted } as const;
    const inputs = [...signature.params].map(([key, spec]): Input<Invocation> => ({
      source: 'path',
      key,
      pick: ({ params }) => params?.[key],
      read: models.readers.input(spec, reading),
    }));
    if (!command) return inputs;
    const read = models.readers.input(command, reading);
    return [...inputs, { source: 'body', key: undefined, pick: ({ input }) => input, read }];
  };
  const invoker = (inputs: Input<Invocation>[]): UseCasePlan['invoke'] =>
    compileCall<Invocation>({
      inputs,
      dependencies,
      call: (call, values, instances) =>
        execute(
          merged(call, {
            params: Object.fromEntries(names.map((name, index) => [name, values[index]])),
            input: values[names.length],
          }),
          instances,
        ),
    });
  const trustedInputs = inputsOf(true);

  return {
    run: (call) =>
      whenReady(
        dependencies.map((dependency) => dependency()),
        (instances) => execute(call, instances),
      ),
    outline: `${target.name}(${args.map(describeArgument).join(', ')}) ${[...steps.map(({ kind, member }) => `${kind} ${member}`), isTransactional ? 'in a transaction' : 'in no transaction'].join(', ')}`,
    check: compileCall({ inputs: trustedInputs, dependencies: [], call: () => undefined }),
    invoke: invoker(inputsOf(false)),
    invokeTrusted: invoker(trustedInputs),
    asInput: (input) => (command ? models.asInput(command, input) : input),
  };
}
