import { createApp, Field, Model, Resource } from 'tenonjs';

@Model({ table: 'books', timestamps: true })
class Book {
  @Field.id() id!: number;
  @Field.string({ maxLength: 200, unique: true }) title!: string;
  @Field.decimal({ scale: 2, min: 0 }) price!: string;
}

@Resource('/books', { model: Book, crud: true })
class BookResource {}

const app = await createApp({
  components: [BookResource],
  database: { url: 'sqlite:./books.db', synchronize: true },
});
console.log(await app.listen({ port: 0 }));

process.exit(0);
export {};
