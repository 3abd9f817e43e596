import {
  Field,
  InjectRepository,
  Listing,
  Model,
  Paging,
  Repository,
  Resource,
  Route,
  type ListSelection,
  type Page,
  type PageRequest,
} from 'tenonjs';

@Model({ table: 'products' })
class Product {
  @Field.id() id!: number;
  @Field.integer() stock!: number;
}

@Resource('/shelf')
class ShelfResource {
  constructor(@InjectRepository(Product) private readonly products: Repository<Product>) {}

  @Route.get('/', { returns: [Product], paginate: 'cursor' })
  inStock(
    @Listing(Product) asked: ListSelection<Product>,
    @Paging() paging: PageRequest<'cursor'>,
  ): Promise<Page<Product, 'cursor'>> {
    return this.products.page({
      ...asked,
      ...paging,
      where: { ...asked.where, $and: [{ stock: { gt: 0 } }] },
    });
  }

  @Route.get('/sizes', { paginate: 'items' })
  sizes(): string[] {
    return ['S', 'M', 'L'];
  }
}

process.exit(0);
export {};
