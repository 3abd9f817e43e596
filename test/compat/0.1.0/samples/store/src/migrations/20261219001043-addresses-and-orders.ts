import { Migration, type Schema } from 'tenonjs';

@Migration('20261219001043-addresses-and-orders')
export class AddressesAndOrders20261219001043 {
  change(schema: Schema): void {
    schema.createTable('addresses', {
      id: { type: 'integer', primary: true, generated: true },
      userId: { type: 'integer', references: 'users.id', onDelete: 'cascade' },
      label: { type: 'string', length: 80 },
      street: { type: 'string' },
      city: { type: 'string' },
      country: { type: 'string' },
      zipCode: { type: 'string', nullable: true },
    });
    schema.createTable('order_lines', {
      id: { type: 'integer', primary: true, generated: true },
      orderId: { type: 'integer', references: 'orders.id', onDelete: 'cascade' },
      productId: { type: 'integer', references: 'products.id' },
      qty: { type: 'integer' },
      price: { type: 'decimal', precision: 12, scale: 2 },
    });
    schema.createTable('orders', {
      id: { type: 'integer', primary: true, generated: true },
      userId: { type: 'integer', references: 'users.id' },
      total: { type: 'decimal', precision: 20, scale: 2 },
      createdAt: { type: 'datetime' },
      updatedAt: { type: 'datetime' },
    });
    schema.addIndex('addresses', ['userId', 'label'], { unique: true });
    schema.addIndex('order_lines', ['orderId']);
    schema.addIndex('order_lines', ['productId']);
    schema.addIndex('orders', ['userId']);
  }
}
