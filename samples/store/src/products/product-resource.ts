import {
  Body,
  Field,
  Paging,
  Param,
  Query,
  Resource,
  Route,
  type Page,
  type PageRequest,
} from 'tenonjs';
import { Inventory } from './inventory.js';
import { Product, Restock } from './product.js';

@Resource('/products', { model: Product, crud: true, description: 'What the store sells.' })
export class ProductResource {
  constructor(private readonly inventory: Inventory) {}

  @Route.get('/low-stock', { returns: [Product], paginate: 'page' })
  lowStock(
    @Query('below', Field.integer({ default: 5 })) below: number,
    @Paging() paging: PageRequest,
  ): Promise<Page<Product>> {
    return this.inventory.below(below, paging);
  }

  @Route.post('/:id/restock', { returns: Product, errors: [404] })
  restock(@Param('id') id: number, @Body() { amount }: Restock): Promise<Product> {
    return this.inventory.adjust(id, amount);
  }
}
