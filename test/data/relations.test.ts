import { Field, IntegrityError, Model, NotFoundError } from 'tenonjs';
import { bootProblems, inMemory } from '../support/apps.js';
import { onEachDatabase, statementLog } from '../support/databases.js';
import { Author, Book, fillLibrary, Portrait, Tag } from '../support/library.js';

const titles = (books: { title: string }[] = []) => books.map(({ title }) => title);

onEachDatabase(({ open }) => {
  const library = async () => {
    const server = await open({ components: [Author] });
    return {
      ...server,
      ...(await fillLibrary(server.rowsOf)),
      authors: server.rowsOf(Author),
      books: server.rowsOf(Book),
    };
  };

  test('loads every kind of relation, with one query for each and not for each row', async () => {
    const { authors, books, rowsOf, app } = await library();
    await rowsOf(Portrait).create({ authorId: 2 });
    await books.update(1, { sequelId: 2 });
    const { statements, record } = statementLog();
    record(app);
    const [a, b, c] = await authors.list({
      include: ['books.tags', 'books.sequel.author', 'portrait'],
    });
    expect(titles(a.books)).toEqual(['a1', 'a2', 'a3']);
    expect(titles(b.books)).toEqual(['b1']);
    expect(c.books).toEqual([]);
    expect(a.books!.map(({ tags }) => tags!.map(({ label }) => label).sort())).toEqual([
      ['blue', 'red'],
      ['red'],
      [],
    ]);
    expect(a.books![0].sequel!.author!.name).toBe('a');
    expect(a.books![1].sequel).toBeNull();
    expect(a.portrait).toBeNull();
    expect(b.portrait).toEqual({ id: 1, authorId: 2 });
    expect(statements).toHaveLength(7);
    expect((await authors.get(1)).books).toBeUndefined();
  });

  test('filters through relations, giving each row once', async () => {
    const { authors, books } = await library();
    const names = async (where: object) => (await authors.list({ where })).map(({ name }) => name);
    expect(await names({ books: { year: { gt: 2000 } } })).toEqual(['a', 'b']);
    expect(await names({ books: { tags: { label: 'red' } } })).toEqual(['a']);
    expect(await names({ books: { title: 'a1', year: 2003 } })).toEqual([]);
    expect(await names({ books: null })).toEqual(['c']);
    expect(await books.updateMany({ author: { books: { title: 'b1' } } }, { year: 1 })).toBe(1);
  });

  test('links, unlinks and replaces the links of a many-to-many relation, from either side', async () => {
    const { books, rowsOf, red, blue } = await library();
    const tagged = async (id: string) =>
      titles((await rowsOf(Tag).get(id, { include: ['books'] })).books);
    await Promise.all([1, 2, 3].map(() => books.link(4, 'tags', [red.id, red.id])));
    await books.unlink(1, 'tags', [red.id]);
    await rowsOf(Tag).setLinks(blue.id, 'books', [2, 3]);
    expect(await tagged(red.id)).toEqual(['a2', 'b1']);
    expect(await tagged(blue.id)).toEqual(['a2', 'a3']);
    await expect(rowsOf(Tag).setLinks(blue.id, 'books', [99])).rejects.toThrow(IntegrityError);
    await expect(books.link(99, 'tags', [])).rejects.toThrow(NotFoundError);
    expect(await tagged(blue.id)).toEqual(['a2', 'a3']);
    await expect(books.create({ title: 't', authorId: 1, tags: [red] })).rejects.toThrow(
      'is a relation',
    );
  });

  test('counts related rows without loading them', async () => {
    const { authors, books } = await library();
    await books.delete(3);
    expect([...(await authors.countRelated('books', [1, '2', 3, 'x'])).values()]).toEqual([
      2, 1, 0, 0,
    ]);
    expect([...(await books.countRelated('tags', [1, 4])).values()]).toEqual([2, 0]);
  });

  test('foreign keys restrict, cascade and set null, and a missing row is named', async () => {
    const { authors, books, rowsOf } = await library();
    await expect(books.create({ title: 't', authorId: 99 })).rejects.toMatchObject({
      constructor: IntegrityError,
      errors: [{ field: 'authorId', code: 'reference' }],
    });
    await expect(authors.delete(1)).rejects.toThrow(IntegrityError);
    await rowsOf(Portrait).create({ authorId: 3 });
    await authors.delete(3);
    await books.update(1, { sequelId: 2 });
    await books.delete(2, { permanent: true });
    expect(await rowsOf(Portrait).count()).toBe(0);
    expect((await books.get(1)).sequelId).toBeNull();
  });

  test('a composite unique key names its fields', async () => {
    const { books } = await library();
    await books.create({ title: 'a1', authorId: 2 });
    await expect(books.create({ title: 'a1', authorId: 1 })).rejects.toThrow(
      'Another Book has this title and authorId.',
    );
    await expect(books.create({ title: 'x'.repeat(256), authorId: 1 })).rejects.toMatchObject({
      status: 422,
    });
  });

  test('a soft-deleted row is gone from everything until it is restored', async () => {
    const { authors, books } = await library();
    await books.delete(4);
    for (const call of [
      () => books.get(4),
      () => books.update(4, { year: 1 }),
      () => books.delete(4),
    ]) {
      await expect(call()).rejects.toThrow(NotFoundError);
    }
    expect(await books.count()).toBe(3);
    expect(await books.createQueryBuilder().getCount()).toBe(3);
    expect(await books.count({}, { withDeleted: true })).toBe(4);
    expect((await authors.get(2, { include: ['books'] })).books).toEqual([]);
    expect(await authors.count({ books: { title: 'b1' } })).toBe(0);
    expect(await books.get(4, { withDeleted: true })).toMatchObject({
      deletedAt: expect.any(Date),
    });
    expect(await books.restore(4)).toEqual(await books.get(4));
  });

  describe("paging a builder's query", () => {
    test('counts rows and not joined rows, and keeps their children whole', async () => {
      const { authors } = await library();
      const builder = authors
        .createQueryBuilder('a')
        .innerJoinAndSelect('a.books', 'b')
        .leftJoin('b.tags', 't')
        .where('b.year > :year OR b.year IS NULL', { year: 2000 })
        .orderBy('b.title', 'DESC');
      const pages = [
        await authors.paginate(builder, { pageSize: 1 }),
        await authors.paginate(builder, { pageSize: 1, page: 2 }),
      ];
      expect(
        pages.map(({ data, meta }) => [meta.count, ...data.map(({ books }) => titles(books))]),
      ).toEqual([
        [2, ['b1']],
        [2, ['a3', 'a2', 'a1']],
      ]);
    });

    test('counts groups, as raw rows or as rows of the model', async () => {
      const { authors, books } = await library();
      const groups = books
        .createQueryBuilder('b')
        .select('b.authorId', 'author')
        .addSelect('COUNT(*)', 'n')
        .groupBy('b.authorId')
        .having('COUNT(*) >= :least', { least: 1 })
        .orderBy('n', 'DESC');
      const { items, total } = await books.paginate<{ n: unknown }, 'items'>(groups, {
        paginate: 'items',
        size: 1,
      });
      expect(total).toBe(2);
      expect(items.map(({ n }) => Number(n))).toEqual([3]);
      const byBooks = authors
        .createQueryBuilder('a')
        .leftJoin('a.books', 'b')
        .addSelect('COUNT(b.id)', 'n')
        .groupBy('a.id')
        .orderBy('n');
      expect(await authors.paginate(byBooks, { paginate: 'offset', limit: 2 })).toMatchObject({
        data: [{ name: 'c' }, { name: 'b' }],
        meta: { count: 3 },
      });
    });

    test('walks a to-many join by cursor', async () => {
      const { authors } = await library();
      const builder = authors
        .createQueryBuilder('a')
        .innerJoinAndSelect('a.books', 'b')
        .where('b.title <> :title', { title: 'a3' });
      const first = await authors.paginate(builder, {
        paginate: 'cursor',
        limit: 1,
        sort: '-name',
      });
      const second = await authors.paginate(builder, {
        paginate: 'cursor',
        limit: 1,
        sort: '-name',
        cursor: first.meta.next_cursor!,
      });
      expect(first.data[0].name).toBe('b');
      expect(titles(second.data[0].books).sort()).toEqual(['a1', 'a2']);
      expect(second.meta.has_next).toBe(false);
    });
  });
});

test('relations and keys that cannot work are boot errors', async () => {
  @Model({ table: 'loans', indexes: [['nope']] })
  class Loan {
    @Field.id() id!: number;
    @Field.integer({ references: () => Tag }) wrongType!: number;
    @Field.integer({ references: () => Author, onDelete: 'set null' }) notNullable!: number;
    @Field.integer({ references: () => Author }) second!: number;
    @Field.string({ maxLength: 5000, index: true }) long!: string;
    @Field.toOne(() => Author) ambiguous?: Author;
    @Field.toMany(() => Book) keyless?: Book[];
    @Field.manyToMany(() => Loan, { through: 'pairs' }) itself?: Loan[];
  }
  const members = ['long', 'nope', 'wrongType', 'notNullable', 'ambiguous', 'keyless', 'itself'];
  expect(await bootProblems({ components: [Loan], database: inMemory })).toEqual(
    members.map((member) => `TENON_INVALID_FIELD Loan ${member}`),
  );
});
