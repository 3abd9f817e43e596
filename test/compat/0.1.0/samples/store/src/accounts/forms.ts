import { Transform } from 'class-transformer';
import { Field, Model } from 'tenonjs';

@Model()
export class Credentials {
  @Field.email({ example: 'customer@example.com' })
  @Transform(({ value }) => (value as string).toLowerCase())
  email!: string;

  @Field.string({ maxLength: 200, writeOnly: true, example: 'a long passphrase' })
  password!: string;
}

@Model()
export class Registration extends Credentials {
  @Field.string({ minLength: 12, maxLength: 200, writeOnly: true, example: 'a long passphrase' })
  declare password: string;
  @Field.string({ minLength: 1, maxLength: 120, example: 'A customer' }) name!: string;
}

@Model()
export class Session {
  @Field.string() accessToken!: string;
  @Field.string() refreshToken!: string;
}
