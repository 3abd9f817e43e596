import { Field, Model } from 'tenonjs';
import { User } from './user.js';

@Model({ table: 'addresses', unique: [['userId', 'label']] })
export class Address {
  @Field.id() id!: number;
  @Field.integer({ references: () => User, onDelete: 'cascade' }) userId!: number;
  @Field.string({ minLength: 1, maxLength: 80, example: 'Workshop' }) label!: string;
  @Field.string({ minLength: 1, maxLength: 255, example: '1 Mill Lane' }) street!: string;
  @Field.string({ minLength: 1, maxLength: 120, example: 'Sheffield' }) city!: string;
  @Field.string({ minLength: 1, maxLength: 120, example: 'United Kingdom' }) country!: string;
  @Field.string({ maxLength: 20, optional: true, example: 'S1 1AA' }) zipCode?: string;
}
