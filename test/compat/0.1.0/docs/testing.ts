import { equal } from 'node:assert';
import { Field, Model, Resource } from 'tenonjs';
import { createTestApp } from 'tenonjs/testing';

@Model({ table: 'books' })
class Book {
  @Field.id() id!: number;
  @Field.string() title!: string;
}

@Resource('/books', { model: Book, crud: true, auth: true })
class BookResource {}

const app = await createTestApp({ components: [BookResource] });
await app.seed([Book, [{ title: 'Joinery' }]]);
const reader = await app.signIn({ sub: 7 });

equal((await app.http.get('/books')).status, 401);
equal((await reader.get<Book>(app.urlFor('book.get', { id: 1 }))).body.title, 'Joinery');
await app.close();

import { Load, UseCase } from 'tenonjs';
import { testUseCase } from 'tenonjs/testing';

@UseCase()
class Shout {
  execute(@Load(Book, { by: 'id' }) book: Book): string {
    return book.title.toUpperCase();
  }
}

equal(await testUseCase(Shout).withLoaded(Book, { title: 'a' }).withParams({ id: 1 }).run(), 'A');

process.exit(0);
export {};
