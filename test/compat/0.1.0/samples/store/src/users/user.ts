import { Field, Model } from 'tenonjs';

@Model({ table: 'users', timestamps: true })
export class User {
  @Field.id() id!: number;
  @Field.email({ unique: true, readOnly: true }) email!: string;
  @Field.string({ minLength: 1, maxLength: 120, example: 'A customer' }) name!: string;
  @Field.string({ readOnly: true, writeOnly: true, default: '' }) passwordHash!: string;
  @Field.boolean({ readOnly: true, default: false }) active!: boolean;
  @Field.boolean({ readOnly: true, default: false }) staff!: boolean;
}
