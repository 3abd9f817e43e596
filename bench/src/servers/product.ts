import { Field, Model } from 'tenonjs';

@Model({ table: 'products' })
export class Product {
  @Field.id() id!: number;
  @Field.string({ minLength: 1, maxLength: 120 }) name!: string;
  @Field.string({ maxLength: 40, index: true }) category!: string;
  @Field.number({ min: 0 }) price!: number;
  @Field.integer({ min: 0 }) stock!: number;
}
