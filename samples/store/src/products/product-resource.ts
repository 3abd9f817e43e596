import { Body, Param, Resource, Route } from 'tenonjs';
import { Inventory } from './inventory.js';
import { Product, Restock } from './product.js';

@Resource('/products', { model: Product, crud: true, description: 'What the store sells.' })
export class ProductResource {
  constructor(private readonly inventory: Inventory) {}

  @Route.post('/:id/restock', { returns: Product, errors: [404] })
  restock(@Param('id') id: number, @Body() { amount }: Restock): Promise<Product> {
    return this.inventory.restock(id, amount);
  }
}
