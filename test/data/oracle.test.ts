import fc from 'fast-check';
import { Field, Model, Resource, type Related } from 'tenonjs';
import { onEachDatabase } from '../support/databases.js';

const nullable = { nullable: true } as const;

@Model({ table: 'groups' })
class Group {
  @Field.id() id!: number;
  @Field.integer() rank!: number;
}

@Model({ table: 'things' })
class Thing {
  @Field.id() id!: number;
  @Field.string(nullable) text!: string | null;
  @Field.integer() count!: number;
  @Field.number(nullable) ratio!: number | null;
  @Field.decimal(nullable) price!: string | null;
  @Field.bigint() big!: string;
  @Field.boolean(nullable) flag!: boolean | null;
  @Field.date(nullable) day!: string | null;
  @Field.datetime(nullable) at!: Date | null;
  @Field.integer({ references: () => Group, nullable: true }) groupId!: number | null;
  @Field.toOne(() => Group) group?: Related<Group>;
}

const STYLES = ['page', 'offset', 'cursor', 'items'] as const;
const resources = STYLES.map((paginate) => {
  @Resource(`/${paginate}`, { name: paginate, model: Thing, crud: { paginate } })
  class Things {}
  return Things;
});

const HUGE = '9'.repeat(20);
const DOMAINS: Record<string, any[]> = {
  text: [null, '', 'a', 'A', 'a ', 'ab', 'b%', 'b_', 'É', 'é', '～', '😀', 'a!', '[a]', 'a\\'],
  count: [-1, 0, 1, 2, 2 ** 53 - 1],
  ratio: [null, -0.5, 0.1, 0.30000000000000004, 0.3, 1e21],
  price: [
    null,
    `-${HUGE}.01`,
    `-${HUGE}.00`,
    '-2.00',
    '0.00',
    '9.99',
    '10.00',
    `${HUGE}.00`,
    `${HUGE}.01`,
    `1${HUGE}.00`,
  ],
  big: ['-1', '10', '9', '9007199254740992', '9007199254740993'],
  flag: [null, true, false],
  day: [null, '1999-12-31', '2026-03-01'],
  at: [null, '2026-03-01T00:00:00.000Z', '2026-03-01T00:00:00.001Z', '2026-03-08T10:30:00.000Z'],
};
const FIELDS = Object.keys(DOMAINS);
const RANKS = [5, 6, 5];
const ROWS = fc
  .sample(
    fc.record({
      ...Object.fromEntries(FIELDS.map((field) => [field, fc.constantFrom(...DOMAINS[field])])),
      groupId: fc.constantFrom(null, 1, 2, 3),
    }),
    { seed: 3, numRuns: 60, unbiased: true },
  )
  .map((row, index): any => ({ ...row, id: index + 1 }));

/** Text by code point, exact numbers as integers, and null after everything. */
function compare(field: string, a: any, b: any) {
  if (a === null || b === null) return Number(a === null) - Number(b === null);
  if (field === 'text') return Buffer.compare(Buffer.from(a), Buffer.from(b));
  const [x, y] =
    field === 'price' || field === 'big'
      ? [a, b].map((value) => BigInt(value.replace('.', '')))
      : [a, b];
  return Number(x > y) - Number(x < y);
}

function toRegExp(pattern: string, flags: string) {
  const source = pattern.replace(/\\(.)|./gu, (whole, escaped) => {
    if (whole === '%') return '.*';
    if (whole === '_') return '.';
    return `\\u{${(escaped ?? whole).codePointAt(0).toString(16)}}`;
  });
  return new RegExp(`^${source}$`, `su${flags}`);
}

function holds(field: string, operator: string, operand: any, value: any): boolean {
  if (operator === 'isNull') return (value === null) === operand;
  if (value === null) return operator === 'ne';
  if (operator === 'in') return operand.includes(value);
  if (operator.endsWith('like')) {
    return toRegExp(operand, operator === 'ilike' ? 'i' : '').test(value);
  }
  const order = compare(field, value, operand);
  return {
    eq: order === 0,
    ne: order !== 0,
    gt: order > 0,
    gte: order >= 0,
    lt: order < 0,
    lte: order <= 0,
  }[operator]!;
}

function matches(row: any, where: any): boolean {
  return Object.entries<any>(where).every(([key, condition]) => {
    if (key === '$not') return !matches(row, condition);
    if (key === '$or' || key === '$and') {
      return condition[key === '$or' ? 'some' : 'every']((inner: any) => matches(row, inner));
    }
    if (key === 'group') {
      return row.groupId !== null && matches({ rank: RANKS[row.groupId - 1] }, condition);
    }
    return Object.entries(condition).every(([operator, operand]) =>
      holds(key, operator, operand, row[key]),
    );
  });
}

function expectedIds(where: any, sort: string[]) {
  const order = (a: any, b: any) =>
    sort
      .map(
        (key) =>
          (key[0] === '-' ? -1 : 1) *
          compare(key.replace('-', ''), a[key.replace('-', '')], b[key.replace('-', '')]),
      )
      .find(Boolean) ?? a.id - b.id;
  return ROWS.filter((row) => matches(row, where))
    .sort(order)
    .map(({ id }) => id);
}

const pattern = fc
  .array(fc.constantFrom('%', '%', '_', 'a', 'B', 'é', '\\%', '\\_', '!', '[', '\\\\'), {
    maxLength: 3,
  })
  .map((parts) => parts.join(''));
const conditionOn = (field: string) => {
  const value = fc.constantFrom(...DOMAINS[field].filter((member) => member !== null));
  const pairs = [
    fc.tuple(
      fc.constantFrom('eq', 'ne', ...(field === 'flag' ? [] : ['gt', 'gte', 'lt', 'lte'])),
      value,
    ),
    fc.tuple(fc.constant('in'), fc.array(value, { minLength: 1, maxLength: 4 })),
    fc.tuple(fc.constant('isNull'), fc.boolean()),
    ...(field === 'text'
      ? [1, 2, 3].map(() => fc.tuple(fc.constantFrom('like', 'ilike'), pattern))
      : []),
  ];
  return fc.oneof(...pairs).map(([operator, operand]) => ({ [field]: { [operator]: operand } }));
};
const leaf = fc.oneof(
  ...['text', ...FIELDS].map(conditionOn),
  fc.constantFrom<any>({ group: { rank: { eq: 5 } } }, { group: { rank: { gt: 5 } } }),
);
const groupsOf = (inner: fc.Arbitrary<any>) =>
  fc.oneof(
    inner,
    inner.map(($not) => ({ $not })),
    fc.array(inner, { maxLength: 3 }).map(($or) => ({ $or })),
    fc.array(inner, { minLength: 1, maxLength: 2 }).map(($and) => ({ $and })),
  );
const sort = fc
  .uniqueArray(fc.tuple(fc.constantFrom('', '-'), fc.constantFrom('id', ...FIELDS)), {
    maxLength: 3,
    selector: ([, field]) => field,
  })
  .map((keys) => keys.map((key) => key.join('')));

function toQuery(where: any, prefix = ''): string[][] {
  return Object.entries<any>(where).flatMap(([field, condition]) =>
    field === 'group'
      ? toQuery(condition, 'group__')
      : Object.entries(condition).flatMap(([operator, operand]) =>
          [operand]
            .flat()
            .map((value) => [
              `${prefix}${field}__${operator.replace('Null', '_null')}`,
              String(value),
            ]),
        ),
  );
}

onEachDatabase(({ open }) => {
  const filled = async () => {
    const server = await open({ components: resources });
    await server.rowsOf(Group).createMany(RANKS.map((rank) => ({ rank })));
    await server.rowsOf(Thing).createMany(ROWS);
    return server;
  };

  test('random groups of conditions and sorts give what an in-memory oracle gives', async () => {
    const things = (await filled()).rowsOf(Thing);
    const agrees = async (where: any, keys: any) => {
      const expected = expectedIds(where, keys);
      expect((await things.list({ where, sort: keys })).map(({ id }) => id)).toEqual(expected);
      expect(await things.count(where)).toBe(expected.length);
    };
    await fc.assert(fc.asyncProperty(groupsOf(groupsOf(leaf)), sort, agrees), {
      seed: 11,
      numRuns: 400,
    });
  });

  test('a walk over the pages of a random list, in any style, gives every row once and ends', async () => {
    const { get } = await filled();
    const walks = async (
      conditions: any[],
      keys: string[],
      style: (typeof STYLES)[number],
      size: number,
    ) => {
      const where = Object.assign({}, ...conditions);
      const expected = expectedIds(where, keys);
      const ids: number[] = [];
      let cursor = '';
      for (let page = 1; page === 1 || ids.length < expected.length; page++) {
        const paging = {
          page: { page, page_size: size },
          offset: { offset: ids.length, limit: size },
          cursor: { cursor, limit: size },
          items: { page, size },
        }[style];
        const { body } = await get(
          `/${style}?${new URLSearchParams([...toQuery(where), ['sort', keys.join()], ...Object.entries(paging)] as string[][])}`,
        );
        ids.push(...(body.data ?? body.items).map(({ id }: any) => id));
        expect(ids).toEqual(expected.slice(0, page * size));
        if (style === 'cursor') expect(body.meta.has_next).toBe(ids.length < expected.length);
        else expect(body.total ?? body.meta.count).toBe(expected.length);
        cursor = body.meta?.next_cursor;
      }
    };
    const style = fc.constantFrom('cursor' as const, 'cursor' as const, ...STYLES);
    await fc.assert(
      fc.asyncProperty(
        fc.array(leaf, { maxLength: 2 }),
        sort,
        style,
        fc.integer({ min: 3, max: 20 }),
        walks,
      ),
      { seed: 12, numRuns: 150 },
    );
  });
});
