import { Field, Generate, Model, type Shape } from 'tenonjs';
import { bootProblems } from '../support/apps.js';
import { echo } from '../support/echo.js';

const holding = (field: any) => {
  @Model()
  class Holder {
    @field v!: unknown;
  }
  return Holder;
};

enum Level {
  Low,
  High,
}

type Case = [
  name: string,
  field: Shape,
  accepted: [sent: unknown, seen?: unknown][],
  refused: [sent: unknown, code: string][],
];
const CASES: Case[] = [
  [
    'string',
    Field.string({ minLength: 2, maxLength: 3 }),
    [['ab'], ['😀😀😀']],
    [
      [123, 'type'],
      ['😀', 'minLength'],
      ['abcd', 'maxLength'],
      [null, 'null'],
      [undefined, 'required'],
    ],
  ],
  ['pattern', Field.string({ pattern: /^a+$/g }), [['aa'], ['aa']], [['b', 'pattern']]],
  [
    'password',
    Field.string({ password: { minSymbols: 0 } }),
    [['Secret123']],
    [['secret123', 'password']],
  ],
  [
    'integer',
    Field.integer({ min: 0, max: 9 }),
    [[0], [9]],
    [
      ['1', 'type'],
      [1.5, 'type'],
      [-1, 'min'],
      [10, 'max'],
    ],
  ],
  ['unsafe integer', Field.integer(), [[2 ** 53 - 1]], [[2 ** 53, 'max']]],
  [
    'number',
    Field.number(),
    [[1.5]],
    [
      ['1.5', 'type'],
      [true, 'type'],
    ],
  ],
  [
    'boolean',
    Field.boolean(),
    [[false]],
    [
      ['false', 'type'],
      [0, 'type'],
    ],
  ],
  [
    'decimal',
    Field.decimal({ precision: 4, scale: 2, min: '-1.5' }),
    [['10.10'], ['010.1', '10.10'], ['-0', '0.00']],
    [
      [10.1, 'type'],
      ['1e2', 'format'],
      ['1.001', 'scale'],
      ['100', 'precision'],
      ['-1.51', 'min'],
    ],
  ],
  [
    'bigint',
    Field.bigint(),
    [['9007199254740993'], ['-9223372036854775808']],
    [
      [1, 'type'],
      ['1.0', 'format'],
      ['9223372036854775808', 'max'],
    ],
  ],
  [
    'uuid',
    Field.uuid(),
    [['0F8FAD5B-D9CB-469F-A165-70867728950E', '0f8fad5b-d9cb-469f-a165-70867728950e']],
    [['0f8fad5b', 'format']],
  ],
  [
    'email',
    Field.email(),
    [['a@example.com']],
    [
      ['a@', 'format'],
      ['\ud800@example.com', 'format'],
    ],
  ],
  [
    'date',
    Field.date({ min: '2000-01-01' }),
    [['2024-02-29']],
    [
      ['2026-02-29', 'format'],
      ['2026-03-01T00:00:00Z', 'format'],
      ['1999-12-31', 'min'],
    ],
  ],
  ['time', Field.time(), [['09:30', '09:30:00']], [['24:00', 'format']]],
  [
    'datetime',
    Field.datetime(),
    [['2026-03-01T01:00:00+02:00', new Date('2026-02-28T23:00:00Z')]],
    [
      ['2026-03-01T01:00:00', 'format'],
      ['2026-02-30T00:00:00Z', 'format'],
      [0, 'type'],
    ],
  ],
  [
    'bounded datetime',
    Field.datetime({ min: new Date(0), max: '2000-01-01T00:00:00Z' }),
    [['1970-01-01T00:00:00Z', new Date(0)]],
    [
      ['1969-12-31T23:59:59Z', 'min'],
      ['2000-01-01T00:00:01Z', 'max'],
    ],
  ],
  ['enum', Field.enum(['a', 'b']), [['a']], [['c', 'enum']]],
  [
    'numeric enum',
    Field.enum(Level),
    [[1]],
    [
      ['High', 'enum'],
      ['1', 'enum'],
    ],
  ],
  ['json', Field.json(), [[{ a: [1, null] }]], [[null, 'null']]],
  [
    'array',
    Field.array(Field.integer(), { minItems: 1, maxItems: 2, uniqueItems: true }),
    [[[1, 2]]],
    [
      [1, 'type'],
      [[], 'minItems'],
      [[1, 2, 3], 'maxItems'],
      [[1, 1], 'uniqueItems'],
    ],
  ],
  ['nullable', Field.string({ nullable: true }), [[null]], [[undefined, 'required']]],
  ['optional', Field.string({ optional: true }), [[undefined]], [[null, 'null']]],
  ['default', Field.integer({ default: 5 }), [[undefined, 5], [0]], [[null, 'null']]],
  [
    'rule',
    Field.integer({ rules: [(n) => n % 2 === 0 || { code: 'odd', message: 'Not even.' }] }),
    [[2]],
    [
      [1, 'odd'],
      ['x', 'type'],
    ],
  ],
  [
    'async rule',
    Field.string({ rules: [async (name) => name !== 'root' || 'Taken.'] }),
    [['me']],
    [['root', 'rule']],
  ],
];

test.each(CASES)(
  'a %s field takes its own values and no others',
  async (_, field, accepted, refused) => {
    const check = await echo(holding(field));
    for (const [sent, seen = sent] of accepted) {
      const { status, received } = await check({ v: sent });
      expect(status).toBe(200);
      expect(received.v).toEqual(seen);
    }
    for (const [sent, code] of refused) {
      expect(await check({ v: sent })).toMatchObject({ status: 422, faults: [`v:${code}`] });
    }
  },
);

test('generators fill in what is absent, afresh each time', async () => {
  @Model()
  class Invite {
    @Field.string() title!: string;
    @Field.uuid({ generate: Generate.uuid() }) id!: string;
    @Field.datetime({ generate: Generate.now() }) at!: Date;
    @Field.date({ generate: Generate.today() }) day!: string;
    @Field.datetime({ generate: Generate.after('26h') }) until!: Date;
    @Field.string({ generate: Generate.token(12) }) token!: string;
    @Field.string({ generate: Generate.slug({ from: 'title' }) }) slug!: string;
    @Field.integer({ generate: (invite: Invite) => invite.title.length }) size!: number;
    @Field.array(Field.string(), { default: [] }) tags!: string[];
  }
  const check = await echo(Invite);
  const before = Date.now();
  const { received: first } = await check({ title: "Café's  Ωmega!" });
  expect(first).toMatchObject({
    slug: 'cafes-ωmega',
    size: 14,
    token: expect.stringMatching(/^[\w-]{16}$/),
  });
  expect(first.at.getTime()).toBeGreaterThanOrEqual(before);
  expect(Math.round((first.until - first.at) / 3_600_000)).toBe(26);
  expect([new Date(before), new Date()].map((date) => date.toISOString().slice(0, 10))).toContain(
    first.day,
  );
  const { received: second } = await check({ title: 'x', slug: 'mine' });
  expect(second.slug).toBe('mine');
  for (const key of ['id', 'token', 'tags']) expect(second[key]).not.toBe(first[key]);
});

test.each([
  [
    'a default that breaks its own limit',
    Field.integer({ min: 1, default: 0 }),
    'TENON_INVALID_FIELD',
  ],
  ['crossed limits', Field.string({ minLength: 3, maxLength: 2 }), 'TENON_INVALID_FIELD'],
  ['an empty enum', Field.enum([]), 'TENON_INVALID_FIELD'],
  ['a nested class that is no model', Field.object(() => class Plain {}), 'TENON_INVALID_FIELD'],
  ['a misspelt option', Field.string({ maxLenght: 2 } as never), 'TENON_UNKNOWN_OPTION'],
])('%s is a boot error', async (_, field, code) => {
  expect(await bootProblems({ components: [holding(field)] })).toEqual([`${code} Holder v`]);
});

test('a slug with no text to come from is random', async () => {
  const check = await echo({
    title: Field.string(),
    code: Field.string({ generate: Generate.slug() }),
    slug: Field.string({ generate: Generate.slug({ from: 'title' }) }),
  });
  const { received } = await check({ title: '?!' });
  expect(received.code).toMatch(/^[a-z\d]{8}$/);
  expect(received.slug).toMatch(/^[a-z\d]{8}$/);
});
