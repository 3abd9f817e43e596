import { Field, Model, Resource } from 'tenonjs';
import { onEachDatabase } from '../support/databases.js';
import { generated, migration, migratorOf } from '../support/migrations.js';

@Model({ table: 'users', softDelete: true, unique: [['email', 'deletedAt']] })
class User {
  @Field.id() id!: number;
  @Field.email() email!: string;
  @Field.manyToMany(() => Post, { through: 'likes' }) likes?: Post[];
}

@Model({ table: 'posts', softDelete: true })
class Post {
  @Field.id() id!: number;
  @Field.integer({ references: () => User, optional: true }) authorId?: number;
  @Field.manyToMany(() => User, { through: 'likes' }) fans?: User[];
}

@Resource('/posts', { model: Post, crud: { bulk: true } })
class Posts {}

const email = 'a@example.com';
const taken = { code: 'ALREADY_EXISTS', errors: [{ field: 'email' }] };

onEachDatabase(({ open }) => {
  test.each(['synchronize', 'a migration'])(
    'a unique set with deletedAt holds among live rows, made by %s',
    async (way) => {
      const options =
        way === 'synchronize'
          ? { components: [User] }
          : { components: [User, await generated([User])], database: { migrate: true } };
      const { rowsOf, database } = await open(options);
      const users = rowsOf(User);
      for (let round = 0; round < 3; round++) {
        await users.delete((await users.create({ email })).id);
      }
      await users.create({ email });
      await expect(users.create({ email })).rejects.toMatchObject(taken);
      await expect(users.restore(1)).rejects.toMatchObject(taken);
      await expect(
        users.update((await users.create({ email: 'b@example.com' })).id, { email }),
      ).rejects.toMatchObject(taken);
      expect((await open({ ...options, database })).logs).toEqual([]);
    },
  );

  test('a table of 0.1.0 that has such duplicates still boots, with a warning, and is enforced once they are gone', async () => {
    const old = migration('1', (schema) => {
      schema.createTable('users', {
        id: { type: 'integer', primary: true, generated: true },
        email: { type: 'string', length: 254 },
        deletedAt: { type: 'datetime', nullable: true },
      });
      schema.addIndex('users', ['email', 'deletedAt'], { unique: true });
      schema.run(`INSERT INTO users (email) VALUES ('${email}'), ('${email}')`);
    });
    const { url } = (
      await open({ components: [old], database: { synchronize: false, migrate: true } })
    ).database;
    const { logs, rowsOf } = await open({ components: [User], database: { url } });
    expect(JSON.stringify(logs)).toContain('share their email, so that is not enforced');
    await rowsOf(User).delete(2);
    const next = await generated([User, old]);
    const migrator = await migratorOf({ components: [old, next], database: { url } });
    await migrator.run();
    await expect(rowsOf(User).create({ email })).rejects.toMatchObject({ code: 'ALREADY_EXISTS' });
    await migrator.revert();
    await rowsOf(User).create({ email });
  });

  /** User 1 likes the posts 1 and 2. Then post 2 and post 3 are deleted, and user 2, who wrote post 1. */
  async function withDeleted() {
    const server = await open({ components: [Posts] });
    const users = server.rowsOf(User);
    const posts = server.rowsOf(Post);
    await users.createMany([{ email }, { email: 'b@example.com' }]);
    await posts.createMany([{ authorId: 2 }, {}, {}]);
    await users.link(1, 'likes', [1, 2]);
    await posts.deleteMany({ id: { in: [2, 3] } });
    await users.delete(2);
    const likes = async () =>
      (await users.get(1, { include: ['likes'] })).likes!.map(({ id }) => id);
    return { ...server, users, posts, likes };
  }

  test('a deleted row cannot be linked from either side, and the error names the relation and the id', async () => {
    const { users, posts, likes } = await withDeleted();
    for (const change of ['link', 'setLinks'] as const) {
      for (const id of [3, 99, 'x']) {
        const message = `likes refers to no Post with the id ${id}`;
        await expect(users[change](1, 'likes', [1, id])).rejects.toMatchObject({
          status: 409,
          message,
          errors: [{ field: 'likes', code: 'reference', message }],
        });
      }
      await expect(posts[change](3, 'fans', [1])).rejects.toMatchObject({ status: 404 });
    }
    await posts.restore(3);
    expect(await likes()).toEqual([1]);
  });

  test('a join whose condition has OR finds no deleted row', async () => {
    const { users } = await withDeleted();
    const [user] = await users
      .createQueryBuilder('u')
      .leftJoinAndSelect('u.likes', 'p', 'p.id = 2 OR p.id = 1')
      .getMany();
    expect(user.likes!.map(({ id }) => id)).toEqual([1]);
  });

  test('the links of a deleted row are hidden, outlast setLinks, and come back with it', async () => {
    const { users, posts, likes } = await withDeleted();
    expect(await users.countRelated('likes', [1])).toEqual(new Map([[1, 1]]));
    expect(await users.count({ likes: { id: 2 } })).toBe(0);
    await users.setLinks(1, 'likes', []);
    await posts.restore(2);
    expect(await likes()).toEqual([2]);
  });

  test('a client cannot point a foreign key at a deleted row, but can keep one that does', async () => {
    const { post, put, patch, posts } = await withDeleted();
    await posts.restore(2);
    const refusals = [
      await post('/posts', { authorId: 2 }),
      await patch('/posts/2', { authorId: 2 }),
      await patch('/posts', [{ id: 2, authorId: 2 }]),
    ];
    expect(refusals.flatMap(({ faults }) => faults)).toEqual([
      'authorId:reference',
      'authorId:reference',
      '0.authorId:reference',
    ]);
    expect((await put('/posts/1', { authorId: 2 })).status).toBe(200);
  });

  test('a broken foreign key is named in a bulk insert and in a delete', async () => {
    const { users, posts } = await withDeleted();
    await expect(posts.createMany([{ authorId: 1 }, { authorId: 9 }])).rejects.toThrow(
      '1.authorId refers to no User',
    );
    await expect(users.delete(2, { permanent: true })).rejects.toThrow(
      'User 2 is still in use: Post.authorId refers to it.',
    );
  });
});
