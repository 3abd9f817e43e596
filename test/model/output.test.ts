import { Exclude, Expose, Transform } from 'class-transformer';
import { Field, Model, Route, type RouteOptions } from 'tenonjs';
import { serve } from '../support/apps.js';

@Model()
class User {
  @Field.string() name!: string;
  @Field.string({ writeOnly: true }) password!: string;
}

@Model()
class Team {
  @Field.array(User) members!: User[];
  @Field.decimal() budget!: string;
  @Field.datetime() founded!: Date;
}

const plain = { name: 'a', password: 'secret', internal: 'secret' };
const user = Object.assign(new User(), plain);

async function written(result: unknown, options: RouteOptions = {}) {
  const { get, logs } = await serve({ routes: [Route.get('/', options, () => result)] });
  return { ...(await get('/')), logs };
}

describe('output', () => {
  test.each([
    ['alone', user, { name: 'a' }],
    ['in a plain object', { user }, { user: { name: 'a' } }],
    ['deep in arrays', [{ all: [[user]] }], [{ all: [[{ name: 'a' }]] }]],
    ['in a Map and a Set', new Map([['k', new Set([user])]]), { k: [{ name: 'a' }] }],
    [
      'in a class that is no model',
      new (class {
        user = user;
      })(),
      { user: { name: 'a' } },
    ],
    ['behind toJSON', { toJSON: () => user }, { name: 'a' }],
    ['as a subclass', Object.assign(new (class extends User {})(), plain), { name: 'a' }],
  ])('a write-only field never leaves %s', async (_, result, expected) => {
    expect((await written(result)).body).toEqual(expected);
  });

  test('"returns" cuts plain objects down at every depth, and writes wire formats', async () => {
    const team = { members: [plain], budget: 10.1, founded: new Date(0), internal: 'secret' };
    expect((await written(team, { returns: Team })).body).toEqual({
      members: [{ name: 'a' }],
      budget: '10.10',
      founded: '1970-01-01T00:00:00.000Z',
    });
  });

  test('a bigint is written as a string', async () => {
    expect((await written({ n: 9007199254740993n })).body).toEqual({ n: '9007199254740993' });
  });

  test('@Exclude, @Expose and @Transform shape it', async () => {
    class Account {
      id = 1;
      @Exclude() hash = 'secret';
      @Expose({ name: 'display_name' }) name = 'a';
      @Transform(({ value }) => value.toUpperCase(), { toPlainOnly: true }) role = 'admin';
      @Expose() get initial() {
        return this.name[0];
      }
    }
    expect((await written(new Account())).body).toEqual({
      id: 1,
      display_name: 'a',
      role: 'ADMIN',
      initial: 'a',
    });
  });

  test('a circular result, or one of the wrong shape, is a 500 whose log says why', async () => {
    const loop: any = {};
    loop.self = loop;
    for (const reply of [await written(loop), await written([user], { returns: User })]) {
      expect(reply.status).toBe(500);
      expect(reply.logs[0].err.code).toBe('TENON_INVALID_OUTPUT');
    }
  });
});
