import { escapeLike, Field, InjectRepository, Model, Repository, Singleton } from 'tenonjs';

@Model({ table: 'products' })
class Product {
  @Field.id() id!: number;
  @Field.string() name!: string;
  @Field.string() category!: string;
  @Field.integer({ default: 0 }) stock!: number;
}

@Singleton()
class Catalogue {
  constructor(@InjectRepository(Product) private readonly products: Repository<Product>) {}

  search(text: string): Promise<Pick<Product, 'id' | 'name'>[]> {
    return this.products.list({
      where: {
        name: { ilike: `%${escapeLike(text)}%` },
        $or: [{ stock: { gt: 0 } }, { category: 'made to order' }],
      },
      sort: ['-stock', 'name'],
      select: ['id', 'name'],
      limit: 20,
    });
  }
}

function categories(products: Repository<Product>, page: number) {
  const builder = products
    .createQueryBuilder('p')
    .select('p.category', 'category')
    .addSelect('COUNT(*)', 'size')
    .groupBy('p.category')
    .orderBy('p.category');
  return products.paginate<{ category: string; size: number | string }>(builder, { page });
}

import { RepositoryFor, type Values } from 'tenonjs';

@RepositoryFor(Product)
class ProductRepository extends Repository<Product> {
  override create(data: Values<Product>): Promise<Product> {
    return super.create({ ...data, name: data.name?.trim() });
  }
}

import { createApp, RepositoryBuilder, type Id, type RepositoryContext } from 'tenonjs';

class AppendOnly<T extends object> extends Repository<T> {
  override async delete(id: Id): Promise<void> {
    throw new Error(`Row ${id} may not be deleted.`);
  }
}

class AppendOnlyBuilder extends RepositoryBuilder {
  build({ attach }: RepositoryContext): object {
    return attach(new AppendOnly());
  }
}

await createApp({
  components: [Catalogue],
  providers: [{ provide: RepositoryBuilder, useClass: AppendOnlyBuilder }],
  database: { url: 'sqlite::memory:', synchronize: true },
});

process.exit(0);
export {};
