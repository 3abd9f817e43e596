import { whenReady, type Container, type Dependency } from '../container/index.js';
import { merged, type Class, type ProblemList } from '../core/index.js';
import {
  DEFAULT_DATABASE,
  Repository,
  repositoryOf,
  unitOfWorkOf,
  type DataModule,
  type UnitOfWork,
} from '../data/index.js';
import { compileCall, type Input } from '../invoke/index.js';
import type { Models } from '../model/index.js';
import type { Invocation, Values } from './invocation.js';
import { lookUp } from './look-up.js';
import { describeArgument, type Argument, type Signature } from './signature.js';
import { checkSteps, runSteps } from './steps.js';
import { stepsOf, type Step, type UseCaseOptions } from './use-case.js';

export interface UseCasePlan {
  /** What the use case takes and does, in one line. */
  readonly outline: string;
  /** Checks the parameters and the command, and runs the use case. */
  readonly invoke: (call: Invocation) => unknown;
  /** Works like `invoke`, but keeps the read-only fields of a command that the app's own code has made. */
  readonly invokeTrusted: (call: Invocation) => unknown;
  /** Checks the parameters and the command as `invokeTrusted` does, and runs nothing. */
  readonly check: (call: Invocation) => unknown;
  /** Puts all that a command holds under its keys on the wire, for `invokeTrusted`. */
  readonly asInput: (command: unknown) => unknown;
  /** Runs the use case with no checks, for a route, which has made them. */
  readonly run: (call: Invocation) => unknown;
}

export interface PlanParts {
  readonly container: Container;
  readonly data: DataModule;
  readonly models: Models;
  readonly problems: ProblemList;
}

interface Executable {
  execute(...values: unknown[]): unknown;
}

const NO_DEPENDENCY: Dependency = () => undefined;

function checkNoLocks(args: readonly Argument[], problems: ProblemList): void {
  for (const arg of args) {
    if (arg.kind === 'load' && arg.options.lock) {
      problems.at(
        arg.site,
        'TENON_INVALID_USE_CASE',
        'locks a row, but there is no transaction.',
        'Lock it in a use case that has one. A job can invoke one.',
      );
    }
  }
}

/** Lists the inputs to validate: the parameters in their order, and then the command. */
function inputsOf(
  { params, command }: Signature,
  models: Models,
  { trusted }: { readonly trusted: boolean },
): Input<Invocation>[] {
  const readOptions = { view: 'create', text: false, trusted } as const;
  const inputs = [...params].map(([key, spec]): Input<Invocation> => ({
    source: 'path',
    key,
    pick: (call) => call.params?.[key],
    read: models.readers.input(spec, readOptions),
  }));
  if (!command) return inputs;
  const read = models.readers.input(command, readOptions);
  return [...inputs, { source: 'body', key: undefined, pick: ({ input }) => input, read }];
}

/**
 * Makes the function that gathers the arguments, runs the computes and rules, and calls `execute`.
 * Its `injected` has one entry for each argument: an instance, a look-up's repository, or undefined.
 */
function compileExecution(
  args: readonly Argument[],
  steps: readonly Step[],
): (useCase: Executable, call: Invocation, injected: unknown[]) => Promise<unknown> {
  const commandIndex = args.findIndex(({ kind }) => kind === 'command');
  return async (useCase, call, injected) => {
    const values: unknown[] = [];
    for (const [index, arg] of args.entries()) {
      if (arg.kind === 'param') values.push(call.params?.[arg.name]);
      else if (arg.kind === 'command') values.push(call.input);
      else if (arg.kind === 'context') values.push(arg.pick(call));
      else if (arg.kind === 'inject') values.push(injected[index]);
      else values.push(await lookUp(arg, injected[index] as Repository<Values>, call));
    }
    await runSteps(steps, useCase, values, commandIndex);
    return useCase.execute(...values);
  };
}

function outlineOf(
  target: Class,
  args: readonly Argument[],
  steps: readonly Step[],
  isTransactional: boolean,
): string {
  const details = [
    ...steps.map(({ kind, member }) => `${kind} ${member}`),
    isTransactional ? 'in a transaction' : 'in no transaction',
  ];
  return `${target.name}(${args.map(describeArgument).join(', ')}) ${details.join(', ')}`;
}

export function compileUseCase(
  target: Class,
  options: UseCaseOptions,
  signature: Signature,
  { container, data, models, problems }: PlanParts,
): UseCasePlan {
  const site = { class: target.name };
  const { model, transaction: wantsTransaction = true, ...transactionOptions } = options;
  const steps = stepsOf(target);
  problems.checkOptions(site, options, ['model', 'transaction', 'isolation', 'retries']);
  checkSteps(target, steps, signature, problems);
  const providers = container.local(
    model ? [{ provide: Repository, useExisting: repositoryOf(model) }] : [],
    target.name,
  );
  container.relocate(target, providers);
  const database = (model && data.databaseOf(model)) ?? DEFAULT_DATABASE;
  const isTransactional = wantsTransaction && data.has(database);
  const { args, command } = signature;
  if (!isTransactional) checkNoLocks(args, problems);

  const dependencyOf = (arg: Argument): Dependency => {
    if (arg.kind === 'inject') return container.require(arg.requirement, providers);
    if ('model' in arg) {
      return container.require({ site: arg.site, token: repositoryOf(arg.model) });
    }
    return NO_DEPENDENCY;
  };
  const dependencies = [
    container.require({ site, token: target }),
    isTransactional ? container.require({ site, token: unitOfWorkOf(database) }) : NO_DEPENDENCY,
    ...args.map(dependencyOf),
  ];
  const execution = compileExecution(args, steps);
  const execute = (call: Invocation, [useCase, unitOfWork, ...injected]: unknown[]): unknown => {
    const work = (): Promise<unknown> => execution(useCase as Executable, call, injected);
    return isTransactional ? (unitOfWork as UnitOfWork).run(work, transactionOptions) : work();
  };

  const names = [...signature.params.keys()];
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
  const trustedInputs = inputsOf(signature, models, { trusted: true });

  return {
    run: (call) =>
      whenReady(
        dependencies.map((dependency) => dependency()),
        (instances) => execute(call, instances),
      ),
    outline: outlineOf(target, args, steps, isTransactional),
    check: compileCall({ inputs: trustedInputs, dependencies: [], call: () => undefined }),
    invoke: invoker(inputsOf(signature, models, { trusted: false })),
    invokeTrusted: invoker(trustedInputs),
    asInput: (input) => (command ? models.asInput(command, input) : input),
  };
}
