import { createApp, Field, Model, repositoryOf, type Related } from 'tenonjs';

@Model({ table: 'authors' })
class Author {
  @Field.id() id!: number;
  @Field.string({ unique: true, column: 'full_name' }) name!: string;
  @Field.toMany(() => Book) books?: Book[];
}

@Model({ table: 'books', timestamps: true, softDelete: true, unique: [['authorId', 'title']] })
class Book {
  @Field.id() id!: number;
  @Field.string() title!: string;
  @Field.integer({ references: () => Author, onDelete: 'cascade' }) authorId!: number;
  @Field.version() version!: number;
  @Field.toOne(() => Author) author?: Related<Author>;
  @Field.manyToMany(() => Tag, { through: 'book_tags' }) tags?: Tag[];
  createdAt!: Date;
}

@Model({ table: 'tags' })
class Tag {
  @Field.id('uuid') id!: string;
  @Field.string() label!: string;
}

const app = await createApp({
  components: [Book],
  database: { url: 'sqlite::memory:', synchronize: true },
});
const books = app.get(repositoryOf(Book));

const author = await app.get(repositoryOf(Author)).create({ name: 'Anonymous' });
const tag = await app.get(repositoryOf(Tag)).create({ label: 'woodwork' });
const book = await books.create({ title: 'Joinery', authorId: author.id });
await books.link(book.id, 'tags', [tag.id]);

await books.list({ where: { tags: { label: 'woodwork' } }, include: ['author.books', 'tags'] });

process.exit(0);
export {};
