import { Migration, type Schema } from 'tenonjs';

@Migration('20261219001040-products-and-users')
export class ProductsAndUsers20261219001040 {
  change(schema: Schema): void {
    schema.createTable('products', {
      id: { type: 'integer', primary: true, generated: true },
      sku: { type: 'string', length: 64 },
      name: { type: 'string' },
      category: { type: 'string', length: 120, default: 'general' },
      price: { type: 'decimal', precision: 12, scale: 2 },
      stock: { type: 'integer', default: 0 },
      createdAt: { type: 'datetime' },
      updatedAt: { type: 'datetime' },
    });
    schema.createTable('users', {
      id: { type: 'integer', primary: true, generated: true },
      email: { type: 'string', length: 254 },
      name: { type: 'string' },
      createdAt: { type: 'datetime' },
      updatedAt: { type: 'datetime' },
    });
    schema.addIndex('products', ['sku'], { unique: true });
    schema.addIndex('products', ['category']);
    schema.addIndex('users', ['email'], { unique: true });
  }
}
