import { Field, Model } from 'tenonjs';

@Model({ table: 'users', timestamps: true })
export class User {
  @Field.id() id!: number;
  @Field.email({ unique: true }) email!: string;
  @Field.string({ minLength: 1, maxLength: 120, example: 'A customer' }) name!: string;
}
