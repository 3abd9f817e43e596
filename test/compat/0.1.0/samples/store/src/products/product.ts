import { Field, Model, PickOf, UploadedFile } from 'tenonjs';

@Model({ table: 'products', timestamps: true })
export class Product {
  @Field.id() id!: number;
  @Field.string({ minLength: 1, maxLength: 64, unique: true, example: 'SAW-300' }) sku!: string;
  @Field.string({ minLength: 1, maxLength: 150, example: 'Tenon saw' }) name!: string;
  @Field.string({ maxLength: 120, index: true, default: 'general' }) category!: string;
  @Field.decimal({ precision: 12, scale: 2, min: 0, example: '24.90' }) price!: string;
  @Field.integer({ min: 0, default: 0 }) stock!: number;
  @Field.string({ optional: true, readOnly: true, writeOnly: true }) imageFile?: string;
}

@Model()
export class Picture {
  @Field.file({ maxSize: '5mb', types: ['image/png', 'image/jpeg', 'image/webp'] })
  image!: UploadedFile;
}

export class StockLevel extends PickOf(Product, ['id', 'sku', 'stock']) {}

@Model()
export class Restock {
  @Field.integer({ min: 1, max: 1_000_000 }) amount!: number;
}
