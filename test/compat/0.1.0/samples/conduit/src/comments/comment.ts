import { Field, Model, PickOf } from 'tenonjs';
import { Article } from '../articles/article.js';
import { Profile, User } from '../users/user.js';

@Model({ table: 'comments', timestamps: true })
export class Comment {
  @Field.id() id!: number;
  @Field.string({ minLength: 1 }) body!: string;
  @Field.integer({ references: () => Article, onDelete: 'cascade' }) articleId!: number;
  @Field.integer({ references: () => User, onDelete: 'cascade' }) authorId!: number;
  @Field.toOne(() => User) author!: User;
  createdAt!: Date;
  updatedAt!: Date;
}

export class NewComment extends PickOf(Comment, ['body']) {}

export class CommentView extends PickOf(Comment, ['id', 'body', 'createdAt', 'updatedAt']) {
  @Field.object(() => Profile) author!: Profile;
}
