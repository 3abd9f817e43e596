import { InjectRepository, Repository, Singleton, UnitOfWork } from 'tenonjs';
import { Product } from './product.js';

@Singleton()
export class Inventory {
  constructor(
    @InjectRepository(Product) private readonly products: Repository<Product>,
    private readonly unitOfWork: UnitOfWork,
  ) {}

  restock(id: number, amount: number): Promise<Product> {
    return this.unitOfWork.run(async () => {
      const { stock } = await this.products.get(id);
      return this.products.update(id, { stock: stock + amount });
    });
  }
}
