import {
  AlreadyExistsError,
  escapeLike,
  Field,
  Model,
  MultipleRecordsError,
  NotFoundError,
  StaleVersionError,
  type Repository,
} from 'tenonjs';
import { InMemoryRepository } from 'tenonjs/testing';
import { afterTest } from '../support/apps.js';
import { onEachDatabase } from '../support/databases.js';

@Model({ table: 'users', timestamps: true })
class User {
  @Field.id() id!: number;
  @Field.email({ unique: true, column: 'e_mail' }) email!: string;
  @Field.integer({ min: 0, default: 0 }) score!: number;
  @Field.string({ nullable: true, optional: true }) note?: string | null;
  @Field.string({ writeOnly: true, default: 'secret' }) password!: string;
  @Field.version() version!: number;
  createdAt!: Date;
  updatedAt!: Date;
}

const people = (count: number) =>
  Array.from({ length: count }, (_, n) => ({ email: `u${n}@example.com`, score: n % 3 }));

function contract(make: () => Promise<Repository<User>>) {
  const usersWith = async (count: number) => {
    const users = await make();
    await users.createMany(people(count));
    return users;
  };

  test('creates, reads, changes and deletes a row', async () => {
    const users = await usersWith(0);
    const created = await users.create({ email: 'a@example.com' });
    expect(created).toBeInstanceOf(User);
    expect(created).toEqual({
      id: 1,
      email: 'a@example.com',
      score: 0,
      note: null,
      version: 1,
      createdAt: expect.any(Date),
      updatedAt: created.createdAt,
    });
    expect(created.password).toBe('secret');
    expect({ ...created }.password).toBeUndefined();
    const changed = await users.update(1, { note: 'n', score: undefined });
    expect(changed).toMatchObject({
      note: 'n',
      score: 0,
      version: 2,
      createdAt: created.createdAt,
    });
    expect(await users.get(1)).toEqual(changed);
    expect(await users.getBy({ note: 'n' })).toEqual(changed);
    await users.delete(1);
    expect(await users.find(1)).toBeNull();
    expect(await users.exists({ id: 1 })).toBe(false);
    expect((await users.create({ email: 'a@example.com' })).id).toBe(2);
  });

  test('throws the same errors everywhere', async () => {
    const users = await usersWith(4);
    for (const call of [
      () => users.get(9),
      () => users.get('x'),
      () => users.getBy({ score: 9 }),
      () => users.update(9, { score: 1 }),
      () => users.delete(9),
    ]) {
      await expect(call()).rejects.toThrow(NotFoundError);
    }
    await expect(users.getBy({ score: 0 })).rejects.toThrow(MultipleRecordsError);
    await expect(users.update(1, { score: -1 })).rejects.toMatchObject({ status: 422 });
    const taken = {
      constructor: AlreadyExistsError,
      message: 'Another User has this email.',
      errors: [{ field: 'email', code: 'unique' }],
    };
    await expect(users.create({ email: 'u1@example.com' })).rejects.toMatchObject(taken);
    await expect(users.update(1, { email: 'u1@example.com' })).rejects.toMatchObject(taken);
    await expect(users.create({ id: 1, email: 'new@example.com' })).rejects.toMatchObject({
      errors: [{ field: 'id' }],
    });
  });

  test.each([
    [{ email: undefined }],
    [{}],
    [undefined],
    [{ email: { eq: undefined } }],
    [{ email: {} }],
    [{ $or: [{}] }],
    [{ emial: 'x' }],
  ])('a look-up, update or delete by %p is an error, and touches nothing', async (where: any) => {
    const users = await usersWith(2);
    const calls = [
      users.getBy(where),
      users.findBy(where),
      users.exists(where),
      users.updateMany(where, { score: 9 }),
      users.deleteMany(where),
      users.get(where),
      users.update(where, { score: 9 }),
      users.delete(where),
    ];
    for (const outcome of await Promise.allSettled(calls)) {
      expect(outcome).toMatchObject({ reason: { code: 'TENON_INVALID_QUERY' } });
    }
    expect((await users.list()).map(({ score }) => score)).toEqual([0, 1]);
  });

  test('conditions outside "where" are not ignored', async () => {
    await expect((await usersWith(1)).list({ score: 9 } as never)).rejects.toThrow(
      'unknown option "score"',
    );
  });

  test('of concurrent updates to one version, exactly one wins', async () => {
    const users = await usersWith(1);
    const outcomes = await Promise.allSettled(
      Array.from({ length: 8 }, (_, score) => users.update(1, { score, version: 1 })),
    );
    expect(
      outcomes.filter((outcome: any) => outcome.reason instanceof StaleVersionError),
    ).toHaveLength(7);
    expect((await users.get(1)).version).toBe(2);
  });

  test('writes in bulk, in order, and all or nothing', async () => {
    const users = await usersWith(0);
    await expect(users.createMany([...people(1200), ...people(1)])).rejects.toThrow(
      AlreadyExistsError,
    );
    await expect(
      users.createMany([...people(1), { email: 'x@example.com', score: -1 }]),
    ).rejects.toMatchObject({ errors: [{ field: '1.score' }] });
    expect(await users.count()).toBe(0);
    expect((await users.createMany(people(1200))).map(({ email }) => email)).toEqual(
      people(1200).map(({ email }) => email),
    );
    expect(await users.updateMany({ score: 1 }, { score: 1 })).toBe(400);
    expect(await users.count({ version: 2 })).toBe(400);
    expect(await users.deleteMany({ score: { gte: 1 } })).toBe(800);
    expect(await users.count()).toBe(400);
  });

  test('the counter stays ahead of an id that was given by hand', async () => {
    const users = await usersWith(0);
    const [a, b] = people(2);
    expect((await users.createMany([{ ...a, id: 50 }, b])).map(({ id }) => id)).toEqual([50, 51]);
  });

  test('projects, sorts and streams', async () => {
    const users = await usersWith(7);
    expect(
      await users.list({ select: ['score'], sort: ['-score', 'email'], limit: 3, offset: 1 }),
    ).toStrictEqual([{ score: 2 }, { score: 1 }, { score: 1 }]);
    // Code without types writes `select: isBrief && ['id']`.
    expect(await users.list({ select: false as any, sort: ['id'] })).toStrictEqual(
      await users.list({ sort: ['id'] }),
    );
    const seen = [];
    for await (const { id } of users.stream({
      where: { id: { ne: 2 } },
      sort: '-score',
      select: ['id'],
      batchSize: 2,
    })) {
      seen.push(id);
      await users.delete(id);
    }
    expect(seen).toEqual([3, 6, 5, 1, 4, 7]);
  });

  test('pages in every style', async () => {
    const users = await usersWith(5);
    const select = ['id'] as const;
    const data = [{ id: 3 }, { id: 4 }];
    expect(await users.page({ select, page: 2, pageSize: 2 })).toEqual({
      data,
      meta: { page: 2, page_size: 2, count: 5 },
    });
    expect((await users.page({ page: 9 })).meta.count).toBe(5);
    expect(
      await users.page({ select, paginate: 'offset', offset: 2, limit: 2, count: false }),
    ).toEqual({ data, meta: { limit: 2, offset: 2, count: null } });
    expect(await users.page({ select, paginate: 'items', page: 2, size: 2 })).toEqual({
      items: data,
      total: 5,
      page: 2,
      size: 2,
    });
    const { meta } = await users.page({ paginate: 'cursor', limit: 2 });
    expect(
      await users.page({ select, paginate: 'cursor', limit: 2, cursor: meta.next_cursor! }),
    ).toMatchObject({ data, meta: { limit: 2, has_next: true } });
    await expect(users.page({ limit: 2 } as never)).rejects.toThrow('does not go with');
  });

  test('takes thousands of conditions, and text as a literal pattern', async () => {
    const users = await usersWith(3);
    await users.update(2, { note: '100% a_b\\' });
    await users.update(3, { note: '100x axb\\' });
    expect(await users.count({ $or: Array.from({ length: 3000 }, (_, id) => ({ id })) })).toBe(3);
    expect(await users.count({ note: { ilike: escapeLike('100% A_B\\') } })).toBe(1);
  });
}

onEachDatabase(({ open }) =>
  contract(async () => (await open({ components: [User] })).rowsOf(User)),
);

describe('InMemoryRepository', () =>
  contract(async () => {
    const users = await InMemoryRepository.of(User);
    afterTest(() => users.close());
    return users;
  }));
