import { markComponent } from '../container/index.js';
import { classOf, declaredOnMethods, MetadataKey, type Class } from '../core/index.js';
import type { TransactionOptions } from '../data/index.js';

/** A class with an `execute` method. */
export type UseCaseClass<Result = unknown> = Class<{ execute(...args: never[]): Result }>;

/** Options of `@UseCase`. */
export interface UseCaseOptions extends Pick<TransactionOptions, 'isolation' | 'retries'> {
  /** The model whose repository a `Repository` parameter gets, and whose database the transaction is in. */
  readonly model?: Class;
  /** Whether the use case runs in a transaction. True by default. One that only reads can set `false`. */
  readonly transaction?: boolean;
}

/** A method that runs before `execute`, with the same arguments. */
export interface Step {
  readonly kind: 'compute' | 'rule';
  readonly member: string;
  readonly field: string | undefined;
  readonly when: readonly string[];
}

interface StepOptions {
  /** Runs the method only when the command has this field, or one of these. */
  readonly when?: string | readonly string[];
}

const USE_CASE = new MetadataKey<UseCaseOptions>('use-case');
const STEPS = new MetadataKey<Step[]>('use-case-steps');

/**
 * Marks a class whose `execute` is one operation of the app, which a route or the `Invoker` can run.
 *
 * @example
 * @UseCase({ model: Product })
 * class Restock {
 *   execute(@Load(Product, { by: 'id' }) product: Product, @Input() { amount }: Delivery, products: Repository<Product>) {
 *     return products.update(product.id, { stock: product.stock + amount });
 *   }
 * }
 */
export function UseCase(options: UseCaseOptions = {}): (target: UseCaseClass) => void {
  return (target) => {
    markComponent(target);
    USE_CASE.set(target, options);
  };
}

function step(
  kind: Step['kind'],
  field: string | undefined,
  { when = [] }: StepOptions,
): MethodDecorator {
  return (target, member) => {
    const steps = STEPS.ensure(classOf(target), () => []);
    steps.push({ kind, field, member: String(member), when: [when].flat() });
  };
}

/** Marks a method that runs before `execute`, and whose result becomes this field of the command. */
export function Computes(field: string, options: StepOptions = {}): MethodDecorator {
  return step('compute', field, options);
}

/**
 * Marks a method as a rule, whose violation is listed under `field`. The method returns true to
 * pass, and false, a message or `{ code, message }` to fail.
 */
export function Checks(field?: string, options: StepOptions = {}): MethodDecorator {
  return step('rule', field, options);
}

export const useCaseOptions = (target: Class): UseCaseOptions | undefined => USE_CASE.get(target);

export const stepsOf = (target: Class): Step[] => declaredOnMethods(STEPS, target);
