import { Field, Generate, Model, OmitOf, PartialOf, PickOf } from 'tenonjs';
import { Profile, User } from '../users/user.js';

@Model({ table: 'articles', timestamps: true })
export class Article {
  @Field.id() id!: number;
  @Field.string({
    unique: true,
    maxLength: 640,
    generate: Generate.slug({ from: 'title', random: 6 }),
  })
  slug!: string;
  @Field.string({ minLength: 1, maxLength: 200 }) title!: string;
  @Field.string({ minLength: 1 }) description!: string;
  @Field.string({ minLength: 1 }) body!: string;
  @Field.integer({ references: () => User, onDelete: 'cascade' }) authorId!: number;
  @Field.toOne(() => User) author!: User;
  @Field.toMany(() => Tag) tags!: Tag[];
  @Field.manyToMany(() => User, { through: 'favorites' }) fans?: User[];
  createdAt!: Date;
  updatedAt!: Date;
}

@Model({ table: 'tags' })
export class Tag {
  @Field.id() id!: number;
  @Field.integer({ references: () => Article, onDelete: 'cascade' }) articleId!: number;
  @Field.string({ index: true }) name!: string;
}

export class NewArticle extends PickOf(Article, ['title', 'description', 'body']) {
  @Field.array(Field.string({ minLength: 1, maxLength: 60 }), { maxItems: 30, default: [] })
  tagList!: string[];
}

export class ArticleChanges extends PartialOf(NewArticle) {}

export class ArticleView extends OmitOf(Article, ['id', 'authorId', 'author', 'tags', 'fans']) {
  @Field.array(String) tagList!: string[];
  @Field.boolean() favorited!: boolean;
  @Field.integer() favoritesCount!: number;
  @Field.object(() => Profile) author!: Profile;
}

export class ArticleSummary extends OmitOf(ArticleView, ['body']) {}

@Model()
export class Window {
  @Field.integer({ min: 1, max: 100, default: 20 }) limit!: number;
  @Field.integer({ min: 0, default: 0 }) offset!: number;
}

@Model()
export class Search extends Window {
  @Field.string({ optional: true }) tag?: string;
  @Field.string({ optional: true }) author?: string;
  @Field.string({ optional: true }) favorited?: string;
}
