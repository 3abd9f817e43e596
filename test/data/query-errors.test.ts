// A query that cannot work says what is wrong with it, before it reaches the database.
import { Field, Repository, repositoryOf, UnitOfWork } from 'tenonjs';
import { inMemory, start } from '../support/apps.js';
import { Author, Book } from '../support/library.js';
import { notes } from '../support/migrations.js';

const Note = notes({ text: Field.string(), size: Field.integer(), data: Field.json() });

async function repositories() {
  const app = await start({ components: [Note, Author], database: inMemory });
  return {
    rows: app.get(repositoryOf(Note)),
    books: app.get(repositoryOf(Book)) as Repository<any>,
    work: app.get(UnitOfWork),
  };
}

const invalidQuery = (reason: string) => ({
  code: 'TENON_INVALID_QUERY',
  message: expect.stringContaining(reason),
});
const range = (length: number) => Array.from({ length }, (_, index) => index);

test.each<[string, any]>([
  ['has the unknown operator "greater"', { where: { size: { greater: 1 } } }],
  ['is compared with an array', { where: { size: [1, 2] } }],
  ['is not a valid integer', { where: { size: { gt: 'many' } } }],
  ['is not text', { where: { size: { like: '1%' } } }],
  ['needs an array of up to 10000 values', { where: { size: { in: range(10_001) } } }],
  ['"$or" needs a list of conditions', { where: { $or: { size: 1 } } }],
  ['"$and" needs a list of conditions', { where: { $and: [] } }],
  ['cannot be compared', { where: { data: 1 } }],
  ['cannot be sorted', { sort: 'data' }],
  ['has no relation "owner"', { include: ['owner'] }],
  ['more than 32000 values', { where: { $or: Array(4).fill({ size: { in: range(10_000) } }) } }],
])('list rejects a query with the error: %s', async (reason, query) => {
  const { rows } = await repositories();
  await expect(rows.list(query)).rejects.toMatchObject(invalidQuery(reason));
});

test.each<[string, (books: Repository<any>) => Promise<unknown>]>([
  ['is not a many-to-many relation', (books) => books.link(1, 'author' as never, [1])],
  ['is a to-one relation', (books) => books.countRelated('author' as never, [1])],
  ['is for cursors only', (books) => books.paginate(books.createQueryBuilder(), { sort: 'title' })],
  [
    'A cursor can only follow fields of Book',
    (books) =>
      books.paginate(books.createQueryBuilder('b').orderBy('b.title'), { paginate: 'cursor' }),
  ],
])('a misused relation or builder gives the error: %s', async (reason, call) => {
  const { books } = await repositories();
  await expect(call(books)).rejects.toMatchObject(invalidQuery(reason));
});

test('a search pattern that is too long is a 400', async () => {
  const { rows } = await repositories();
  await expect(rows.count({ text: { like: 'x'.repeat(1001) } })).rejects.toMatchObject({
    status: 400,
  });
});

test('restore needs a model with soft delete, and a row', async () => {
  const { rows, books } = await repositories();
  await expect(rows.restore(1)).rejects.toMatchObject(invalidQuery('has no soft delete'));
  await expect(books.restore(1)).rejects.toMatchObject({ status: 404 });
});

test('a repository that was constructed by hand has no table', async () => {
  await expect(new Repository().count()).rejects.toMatchObject(invalidQuery('has no table'));
});

test('a misspelt isolation level is rejected with a suggestion', async () => {
  const { work } = await repositories();
  await expect(work.run(() => 1, { isolation: 'serialisable' as never })).rejects.toThrow(
    'Did you mean "serializable"?',
  );
});
