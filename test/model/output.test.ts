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

describe('a value of another type than its field declares', () => {
  test.each([
    [
      "SQL's text for an instant",
      Field.datetime(),
      '2026-03-01 09:30:00',
      '2026-03-01T09:30:00.000Z',
    ],
    ['ISO text for an instant', Field.datetime(), '2026-03-01T09:30:00Z', '2026-03-01T09:30:00Z'],
    ['a Date for a day', Field.date(), new Date(0), '1970-01-01'],
    ['a decimal with more digits than its scale', Field.decimal(), '1.005', '1.005'],
    ['a Set for a list', Field.array(Field.integer()), new Set([1]), [1]],
  ])('is sent when it is %s', async (_, field, value, expected) => {
    const { body } = await written({ value }, { returns: { value: field } });
    expect(body).toEqual({ value: expected });
  });

  test.each([
    ['an instant', Field.datetime(), 'soon'],
    ['a decimal', Field.decimal(), 'many'],
    ['a number', Field.number(), 'many'],
    ['a string', Field.string(), { text: 'a' }],
    ['a list', Field.array(Field.integer()), 1],
    ['a model', Field.object(() => User), 'a'],
  ])('is a 500 when it cannot be %s', async (_, field, value) => {
    const { status, logs } = await written({ value }, { returns: { value: field } });
    expect(status).toBe(500);
    expect(logs[0].err.code).toBe('TENON_INVALID_OUTPUT');
  });
});

test('a class with @Exclude() sends only what it exposes, and nothing that needs a group', async () => {
  @Exclude()
  class Account {
    @Expose() id = 1;
    @Expose({ groups: ['admin'] }) email = 'secret';
    @Transform(({ value }) => value.trim()) note = 'secret';
    hash = 'secret';
  }
  expect((await written(new Account())).body).toEqual({ id: 1 });
});
