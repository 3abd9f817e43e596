import assert from 'node:assert/strict';
import {
  createApp,
  Field,
  Model,
  NotFoundError,
  Repository,
  RepositoryBuilder,
  RepositoryFor,
  Resource,
  type Id,
  type ReadOptions,
  type RepositoryContext,
  type Values,
  type Where,
} from 'tenonjs';

const calls: string[] = [];

@Model({ table: 'books', softDelete: true })
class Book {
  @Field.id() id!: number;
  @Field.string() title!: string;
}

@RepositoryFor(Book)
class Books extends Repository<Book> {
  override create(data: Values<Book>): Promise<Book> {
    return super.create({ ...data, title: data.title?.trim() });
  }

  override findBy(where: Where<Book>, options?: ReadOptions<Book>): Promise<Book | null> {
    return super.findBy({ $and: [where, { title: { ne: 'Hidden' } }] }, options);
  }

  override update(id: Id, patch: Values<Book>): Promise<Book> {
    calls.push(`update ${id}`);
    return super.update(id, patch);
  }

  override delete(id: Id): Promise<void> {
    calls.push(`delete ${id}`);
    return super.delete(id);
  }
}

@Model({ table: 'reviews' })
class Review {
  @Field.id() id!: number;
  @Field.integer({ references: () => Book }) bookId!: number;
}

class Counting<T extends object> extends Repository<T> {
  override create(data: Values<T>): Promise<T> {
    calls.push('create');
    return super.create(data);
  }
}

class CountingBuilder extends RepositoryBuilder {
  build({ attach }: RepositoryContext): object {
    return attach(new Counting());
  }
}

@Model()
class Colour {
  @Field.id() id!: number;
  @Field.string() name!: string;
}

/** It has no table, and extends nothing. */
@RepositoryFor(Colour)
class Colours {
  readonly #rows = new Map([[1, { id: 1, name: 'red' }]]);

  async get(id: number): Promise<Colour> {
    const row = this.#rows.get(id);
    if (!row) throw new NotFoundError();
    return row;
  }

  async update(id: number, patch: Partial<Colour>): Promise<Colour> {
    return Object.assign(await this.get(id), patch);
  }
}

@Resource('/books', { model: Book, crud: { bulk: true } })
class BookResource {}

@Resource('/reviews', { model: Review, crud: true })
class ReviewResource {}

@Resource('/colours', { model: Colour, crud: { bulk: true, operations: ['get', 'patchAll'] } })
class ColourResource {}

const app = await createApp({
  components: [Books, Colours, BookResource, ReviewResource, ColourResource],
  providers: [{ provide: RepositoryBuilder, useClass: CountingBuilder }],
  database: { url: 'sqlite::memory:', synchronize: true },
});
const base = await app.listen({ port: 0 });

async function send(method: string, path: string, body?: object): Promise<unknown> {
  const headers = { 'content-type': 'application/json' };
  const response = await fetch(base + path, { method, headers, body: JSON.stringify(body) });
  return response.status < 204 ? response.json() : response.status;
}

assert.deepEqual(await send('POST', '/books', { title: ' Oak ' }), { id: 1, title: 'Oak' });
await send('POST', '/books', { title: 'Hidden' });
assert.equal(await send('GET', '/books/2'), 404);
assert.deepEqual(await send('POST', '/reviews', { bookId: 1 }), { id: 1, bookId: 1 });
assert.deepEqual(await send('PATCH', '/books', [{ id: 1, title: 'Ash' }]), [{ id: 1, title: 'Ash' }]);
assert.equal(await send('DELETE', '/books?id__in=1'), 204);
assert.deepEqual(await send('PATCH', '/colours', [{ id: 1, name: 'blue' }]), [{ id: 1, name: 'blue' }]);
assert.equal(await send('GET', '/colours/2'), 404);
assert.deepEqual(calls, ['create', 'update 1', 'delete 1']);
await app.close();
