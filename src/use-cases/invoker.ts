import { currentContext, suggest, TenonError, type Class, type Injector } from '../core/index.js';
import { repositoryOf, type Repository } from '../data/index.js';
import { RequestContext } from '../http/index.js';
import type { Invocation } from './invocation.js';
import type { UseCasePlan } from './plan.js';
import type { Signature } from './signature.js';
import type { UseCaseClass } from './use-case.js';

type Crud<T extends object> = Pick<
  Repository<T>,
  'create' | 'get' | 'list' | 'page' | 'update' | 'delete'
>;

/**
 * Runs use cases by their class, inside the caller's scope and transaction.
 *
 * @example
 * const product = await this.invoker.invoke(Restock, { params: { id }, input: { amount: 5 } });
 */
export abstract class Invoker {
  /** Validates the parameters and the command, and runs the use case. */
  abstract invoke<Result>(
    useCase: UseCaseClass<Result>,
    call?: Invocation,
  ): Promise<Awaited<Result>>;
  /** Returns a model's CRUD operations, through whichever repository serves it. No resource's guards or scope apply. */
  abstract crud<T extends object>(model: Class<T>): Crud<T>;
}

export interface CompiledUseCase {
  readonly signature: Signature;
  readonly plan: UseCasePlan;
}

export class PlanInvoker extends Invoker {
  constructor(
    private readonly useCases: ReadonlyMap<Class, CompiledUseCase>,
    private readonly app: Injector,
  ) {
    super();
  }

  async invoke<Result>(
    useCase: UseCaseClass<Result>,
    call: Invocation = {},
  ): Promise<Awaited<Result>> {
    const found = this.useCases.get(useCase);
    if (!found) {
      throw new TenonError(
        'TENON_INVALID_USE_CASE',
        `${useCase.name} is not a use case of this app.`,
        'Mark it @UseCase(), and list it in "components".',
      );
    }
    const known = [...found.signature.params.keys()];
    const stray = Object.keys(call.params ?? {}).find((name) => !known.includes(name));
    if (stray !== undefined) {
      throw new TenonError(
        'TENON_INVALID_USE_CASE',
        `${useCase.name} has no parameter "${stray}".`,
        suggest(stray, known),
      );
    }
    const scope = currentContext();
    const user = scope?.subject instanceof RequestContext ? scope.subject.user : undefined;
    const run = (): unknown => found.plan.invoke({ user, paging: {}, ...call });
    return (await (scope && !scope.ended ? run() : this.app.runInScope(run))) as Awaited<Result>;
  }

  crud<T extends object>(model: Class<T>): Crud<T> {
    return this.app.get(repositoryOf(model));
  }
}
