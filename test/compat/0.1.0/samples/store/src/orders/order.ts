import { Field, Model, type Related } from 'tenonjs';
import { Product } from '../products/product.js';
import { User } from '../users/user.js';

@Model({ table: 'orders', timestamps: true })
export class Order {
  @Field.id() id!: number;
  @Field.integer({ references: () => User }) userId!: number;
  @Field.decimal({ precision: 20, scale: 2, min: 0 }) total!: string;
  @Field.toOne(() => User) user?: Related<User>;
  @Field.toMany(() => OrderLine) lines?: OrderLine[];
}

@Model({ table: 'order_lines' })
export class OrderLine {
  @Field.id() id!: number;
  @Field.integer({ references: () => Order, onDelete: 'cascade' }) orderId!: number;
  @Field.integer({ references: () => Product }) productId!: number;
  @Field.integer({ min: 1 }) qty!: number;
  @Field.decimal({ precision: 12, scale: 2, description: 'What one cost at the time.' })
  price!: string;
  @Field.toOne(() => Product) product?: Related<Product>;
}

@Model()
export class NewLine {
  @Field.integer({ example: 1 }) productId!: number;
  @Field.integer({ min: 1, max: 10_000 }) qty!: number;
}

@Model()
export class NewOrder {
  @Field.array(NewLine, { minItems: 1, maxItems: 100 }) lines!: NewLine[];
}
