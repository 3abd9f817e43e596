import { Checks, Computes, createApp, Field, Input, Invoker, Load, Model, Repository, Resource, UseCase } from 'tenonjs';

@Model({ table: 'products' })
class Product {
  @Field.id() id!: number;
  @Field.integer({ default: 0 }) stock!: number;
}

@Model()
class Delivery {
  @Field.integer({ min: 1 }) boxes!: number;
  @Field.integer({ readOnly: true }) pieces!: number;
}

@UseCase({ model: Product })
class Restock {
  constructor(private readonly products: Repository<Product>) {}

  @Computes('pieces')
  pieces({ boxes }: Delivery): number {
    return boxes * 12;
  }

  @Checks('boxes')
  fitsTheShelf({ pieces }: Delivery, product: Product): true | string {
    return product.stock + pieces <= 500 || 'The shelf holds 500.';
  }

  execute(@Input() { pieces }: Delivery, @Load(Product, { by: 'id', lock: true }) product: Product): Promise<Product> {
    return this.products.update(product.id, { stock: product.stock + pieces });
  }
}

@Resource('/products', {
  model: Product,
  crud: true,
  useCases: { 'POST /:id/restock': { useCase: Restock, returns: Product } },
})
class ProductResource {}

const app = await createApp({
  components: [ProductResource],
  database: { url: 'sqlite::memory:', synchronize: true },
});

const invoker = app.get(Invoker);
const { id } = await invoker.crud(Product).create({});
await invoker.invoke(Restock, { params: { id }, input: { boxes: 2 } });

process.exit(0);
export {};
