import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import {
  Body,
  Field,
  NotFoundError,
  Paging,
  Param,
  Query,
  Reply,
  RequestContext,
  Resource,
  Route,
  type Page,
  type PageRequest,
} from 'tenonjs';
import { UploadConfig } from '../config.js';
import { Inventory } from './inventory.js';
import { ProductRepository } from './product-repository.js';
import { Picture, Product, Restock, StockLevel } from './product.js';
import { Reorder, Reordered } from './reorder.js';

const staff = { permissions: ['stock:write'] };

@Resource('/products', {
  model: Product,
  description: 'What the store sells. Anyone can read and add products, and staff can change them.',
  crud: { operations: { replace: staff, patch: staff, delete: staff } },
  useCases: {
    'POST /:id/reorder': { ...staff, useCase: Reorder, returns: Reordered, status: 202 },
  },
})
export class ProductResource {
  constructor(
    private readonly inventory: Inventory,
    private readonly products: ProductRepository,
    private readonly uploads: UploadConfig,
  ) {}

  @Route.get('/low-stock', { returns: [Product], paginate: 'page' })
  lowStock(
    @Query('below', Field.integer({ default: 5 })) below: number,
    @Paging() paging: PageRequest,
  ): Promise<Page<Product>> {
    return this.inventory.below(below, paging);
  }

  @Route.get('/stock-feed', { produces: 'text/event-stream', returns: StockLevel })
  stockFeed({ signal }: RequestContext): AsyncIterable<StockLevel> {
    return this.products.stockChanges(signal);
  }

  @Route.post('/:id/restock', { ...staff, returns: Product, errors: [404] })
  restock(@Param('id') id: number, @Body() { amount }: Restock): Promise<Product> {
    return this.inventory.adjust(id, amount);
  }

  @Route.put('/:id/image', { ...staff, status: 204, errors: [404] })
  async uploadImage(
    @Param('id') id: number,
    @Body() { image }: Picture,
    context: RequestContext,
  ): Promise<void> {
    const { imageFile: old } = await this.products.get(id);
    await this.products.update(id, { imageFile: (await image.saveTo(this.uploads.folder)).name });
    if (old) context.afterResponse(() => rm(join(this.uploads.folder, old), { force: true }));
  }

  @Route.get('/:id/image', { produces: 'image/*', errors: [404] })
  async image(@Param('id') id: number): Promise<Reply> {
    const { imageFile } = await this.products.get(id);
    if (!imageFile) throw new NotFoundError('The product has no image.');
    return Reply.file(this.uploads.folder, imageFile);
  }
}
