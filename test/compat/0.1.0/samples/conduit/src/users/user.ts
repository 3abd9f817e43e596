import { Field, Model, PartialOf, PickOf } from 'tenonjs';

@Model({ table: 'users' })
export class User {
  @Field.id() id!: number;
  @Field.string({ unique: true, maxLength: 60, pattern: /^[^\s/.][^/]*$/ }) username!: string;
  @Field.email({ unique: true }) email!: string;
  @Field.string({ writeOnly: true, minLength: 1, maxLength: 200 }) password!: string;
  @Field.string({ default: '' }) bio!: string;
  @Field.string({ default: '' }) image!: string;
  @Field.manyToMany(() => User, { through: 'follows', columns: ['userId', 'followerId'] })
  followers?: User[];
}

export class NewUser extends PickOf(User, ['username', 'email', 'password']) {}
export class Login extends PickOf(User, ['email', 'password']) {}
export class UserChanges extends PartialOf(User) {}

export class Account extends PickOf(User, ['username', 'email', 'bio', 'image']) {
  @Field.string() token!: string;
}

export class Profile extends PickOf(User, ['username', 'bio', 'image']) {
  @Field.boolean() following!: boolean;
}
