import { attachTo } from '../../container/index.js';
import { classOf, TenonError, type Class } from '../../core/index.js';
import { unitOfWorkOf } from '../tokens.js';
import type { TransactionOptions, UnitOfWork } from './unit-of-work.js';

/** An instance learns its app's unit of work from the container, so two apps share nothing. */
class UnitOfWorkRegistry {
  readonly #byInstance = new WeakMap<object, UnitOfWork>();

  readonly attach = (instance: object, unit: UnitOfWork): unknown =>
    this.#byInstance.set(instance, unit);

  of(instance: object): UnitOfWork {
    const unit = this.#byInstance.get(instance);
    if (unit) return unit;
    const message =
      'A transactional method is called on an instance that no app has made, or from its constructor.';
    throw new TenonError(
      'TENON_INVALID_TRANSACTION',
      message,
      'Inject the class, and call the method on that instance.',
    );
  }
}

/**
 * Runs an async method of a component in a transaction, or in a savepoint when there already is one.
 *
 * @example
 * @Transactional({ retries: 2 })
 * async transfer(from: number, to: number, amount: string): Promise<void> {}
 */
export function Transactional({
  database,
  ...options
}: TransactionOptions & { readonly database?: string } = {}) {
  return <Method extends (...args: never[]) => Promise<unknown>>(
    target: object,
    name: string,
    descriptor: TypedPropertyDescriptor<Method>,
  ): void => {
    const method = descriptor.value as Method;
    const units = new UnitOfWorkRegistry();
    attachTo(classOf(target), {
      member: name,
      token: () => unitOfWorkOf(database),
      attach: units.attach,
    });
    async function transactional(this: object, ...args: never[]): Promise<unknown> {
      return units.of(this).run(() => method.apply(this, args), options);
    }
    descriptor.value = Object.defineProperties(transactional, {
      name: { value: name },
      length: { value: method.length },
    }) as Method;
  };
}

const workerUnits = new UnitOfWorkRegistry();

/**
 * A base for a component that groups repositories, and runs work on them as one transaction.
 *
 * @example
 * await this.checkout.run(({ orders, products }) => orders.create(order));
 */
export abstract class DataWorker {
  /** The name of the database to work in. Redeclare it to use one of the app's `databases`. */
  static readonly database: string | undefined;

  /** Runs `work` in a transaction, and passes it this worker. */
  async run<T>(work: (worker: this) => T | Promise<T>, options?: TransactionOptions): Promise<T> {
    return workerUnits.of(this).run(() => work(this), options);
  }
}

attachTo(DataWorker, {
  member: 'run',
  token: (target) => unitOfWorkOf((target as Class & Pick<typeof DataWorker, 'database'>).database),
  attach: workerUnits.attach,
});
