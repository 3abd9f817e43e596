import {
  ConflictError,
  InjectRepository,
  Repository,
  Singleton,
  Transactional,
  type Page,
  type PageRequest,
} from 'tenonjs';
import { Product } from './product.js';

@Singleton()
export class Inventory {
  constructor(@InjectRepository(Product) private readonly products: Repository<Product>) {}

  below(stock: number, paging: PageRequest): Promise<Page<Product>> {
    return this.products.page({ ...paging, where: { stock: { lt: stock } }, sort: 'stock' });
  }

  /** The lock makes a second change wait until this one's transaction ends, so nothing is sold twice. */
  @Transactional()
  async adjust(id: number, change: number): Promise<Product> {
    const { sku, stock } = await this.products.get(id, { lock: true });
    if (stock + change < 0) {
      throw new ConflictError(`Only ${stock} of ${sku} are in stock.`, { code: 'OUT_OF_STOCK' });
    }
    return this.products.update(id, { stock: stock + change });
  }
}
