import { EventEmitter, on } from 'node:events';
import { Repository, RepositoryFor, UnitOfWork, type Id, type Values } from 'tenonjs';
import { Product } from './product.js';

/** Every change of stock passes through here, whether from an order, a restock or a PATCH. */
@RepositoryFor(Product)
export class ProductRepository extends Repository<Product> {
  readonly #changes = new EventEmitter().setMaxListeners(0);

  constructor(private readonly unitOfWork: UnitOfWork) {
    super();
  }

  override async update(id: Id, patch: Values<Product>): Promise<Product> {
    const product = await super.update(id, patch);
    if (patch.stock !== undefined) {
      this.unitOfWork.afterCommit(() => this.#changes.emit('stock', product));
    }
    return product;
  }

  /** The products whose stock this process changes, until the signal aborts. */
  async *stockChanges(signal: AbortSignal): AsyncGenerator<Product> {
    for await (const [product] of on(this.#changes, 'stock', { signal })) yield product as Product;
  }
}
