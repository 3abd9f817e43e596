// Tenon's own writes of several statements, two at once. None of them conflicts in meaning.
import { Field, Model, Resource } from 'tenonjs';
import { onEachDatabase } from '../support/databases.js';

@Model({ table: 'users' })
class User {
  @Field.id() id!: number;
  @Field.integer({ default: 0 }) rank!: number;
  @Field.manyToMany(() => User, { through: 'follows', columns: ['fromId', 'toId'] })
  follows?: User[];
  @Field.manyToMany(() => User, { through: 'follows', columns: ['toId', 'fromId'] })
  followers?: User[];
  @Field.manyToMany(() => Team, { through: 'members' }) teams?: Team[];
}

@Model({ table: 'teams' })
class Team {
  @Field.id() id!: number;
  @Field.manyToMany(() => User, { through: 'members' }) users?: User[];
}

@Resource('/users', { model: User, crud: { bulk: true } })
class Users {}

const ids = Array.from({ length: 20 }, (_, index) => index + 1);

onEachDatabase(({ open }) => {
  async function filled() {
    const server = await open({ components: [Users] });
    const users = server.rowsOf(User);
    const teams = server.rowsOf(Team);
    for (const rows of [users, teams]) await rows.createMany(ids.map(() => ({})));
    return { ...server, users, teams };
  }

  test("links from both sides succeed, also inside callers' transactions, which Tenon cannot run again", async () => {
    const { users, teams, work } = await filled();
    const both = (...writes: (() => Promise<void>)[]) =>
      Promise.all(writes.map((write) => work.run(write)));
    for (let a = 1; a < 20; a += 2) {
      const b = a + 1;
      await both(
        () => users.link(a, 'follows', [b]),
        () => users.link(b, 'follows', [a]),
      );
      await both(
        () => users.setLinks(a, 'teams', [a, b]),
        () => teams.link(b, 'users', [b, a]),
      );
      await users.unlink(a, 'follows', [b]);
      await both(
        () => users.link(a, 'follows', [b]),
        () => users.link(b, 'followers', [a]),
      );
    }
    expect([...(await users.countRelated('follows', ids)).values()]).toEqual(ids.map(() => 1));
    expect([...(await teams.countRelated('users', [1, 2])).values()]).toEqual([1, 2]);
  });

  test('bulk writes in opposite orders all succeed, and each applies as a whole', async () => {
    const { users, patch, put } = await filled();
    const items = (order: number[], rank: number) => order.map((id) => ({ id, rank }));
    const replies = await Promise.all([
      patch('/users', items(ids, 1)),
      patch('/users', items(ids.toReversed(), 2)),
      put('/users', items(ids.toReversed(), 3)),
    ]);
    expect(replies.map(({ status }) => status)).toEqual([200, 200, 200]);
    expect(replies[1].body.map(({ id }: User) => id)).toEqual(ids.toReversed());
    expect(new Set((await users.list()).map(({ rank }) => rank)).size).toBe(1);
  });
});
