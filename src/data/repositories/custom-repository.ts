import { attachTo, markComponent } from '../../container/index.js';
import { isClass, MetadataKey, type Class } from '../../core/index.js';
import { tableOf, type Attach } from './inject-repository.js';
import { Repository } from './repository.js';

/** What a builder is asked to make a repository for. */
export interface RepositoryContext {
  readonly model: Class;
  /** Gives an instance of `Repository`, or of a subclass, the model's table. */
  readonly attach: <R extends object>(repository: R) => R;
}

/**
 * Makes repositories. Provide one to replace the default for every model, or mark one with
 * `@RepositoryFor` for a single model.
 *
 * @example
 * class Audited extends RepositoryBuilder {
 *   build({ attach }: RepositoryContext) { return attach(new AuditedRepository()); }
 * }
 */
export abstract class RepositoryBuilder {
  abstract build(context: RepositoryContext): object | Promise<object>;
}

export class DefaultRepositoryBuilder extends RepositoryBuilder {
  build({ attach }: RepositoryContext): object {
    return attach(new Repository());
  }
}

const MODEL = new MetadataKey<{ model: Class }>('repository-for');

export const repositoryMetadata = (target: Class): { model: Class } | undefined =>
  MODEL.get(target);

/**
 * Makes a listed or discovered class the model's repository everywhere, CRUD included. It can extend
 * `Repository`, extend `RepositoryBuilder` to make one, or stand alone for a model with no table.
 *
 * @example
 * @RepositoryFor(Product)
 * class ProductRepository extends Repository<Product> {
 *   bySku(sku: string) { return this.getBy({ sku }); }
 * }
 */
export function RepositoryFor(model: Class): (target: Class) => void {
  return (target) => {
    markComponent(target);
    MODEL.set(target, { model });
    if (!isClass(model) || !(target.prototype instanceof Repository)) return;
    attachTo(target, {
      member: '@RepositoryFor',
      token: () => tableOf(model),
      attach: (instance, attach: Attach) => attach(instance),
    });
  };
}
