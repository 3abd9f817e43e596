import fc from 'fast-check';
import { Field, Model, Route } from 'tenonjs';
import { serve } from '../support/apps.js';

@Model()
class Part {
  @Field.string() name!: string;
  @Field.string({ writeOnly: true }) secret!: string;
}

@Model()
class Everything {
  @Field.string({ optional: true }) text?: string;
  @Field.number({ nullable: true }) number!: number | null;
  @Field.boolean() flag!: boolean;
  @Field.datetime() at!: Date;
  @Field.date() day!: string;
  @Field.bigint() big!: string;
  @Field.json() json!: unknown;
  @Field.object(() => Part, { nullable: true }) part!: Part | null;
  @Field.array(Part) parts!: Part[];
  @Field.string() 'a "quoted" key'!: string;
}

const text = fc.oneof(
  fc.string({ unit: 'binary' }),
  fc.constantFrom('\ud800', '"\\\n\u2028', '\0'),
);
const part = fc
  .record({ name: text, secret: text })
  .map((values) => Object.assign(new Part(), values));
const absent = <T>(values: fc.Arbitrary<T>) =>
  fc.oneof(values, values, fc.constantFrom(null, undefined));
const instants = fc.oneof(
  fc.date(),
  fc.date({ min: new Date(0), max: new Date('9999-12-31T23:59:59.999Z') }),
);
const everything = fc
  .record({
    text: absent(text),
    number: absent(fc.double()),
    flag: absent(fc.boolean()),
    at: absent(instants),
    day: absent(fc.constantFrom('2026-03-01', new Date(0))),
    big: absent(fc.oneof(fc.bigInt(), fc.integer(), fc.bigInt().map(String))),
    json: absent(fc.jsonValue({ maxDepth: 2 })),
    part: absent(part),
    parts: absent(fc.array(absent(part), { maxLength: 3 })),
    'a "quoted" key': absent(text),
  })
  .map((values) => Object.assign(new Everything(), values));

async function bothWays(values: unknown[]) {
  const { get } = await serve({
    routes: [
      Route.get('/declared', { returns: [Everything] }, () => values),
      Route.get('/found', () => values),
    ],
  });
  return Promise.all([get('/declared'), get('/found')]);
}

test('a declared result has the same bytes as the same models found in an undeclared one', async () => {
  const [declared, found] = await bothWays(fc.sample(everything, { seed: 1, numRuns: 1000 }));
  expect(declared.status).toBe(200);
  expect(declared.body).toHaveLength(1000);
  expect(declared.text.split('},{')).toEqual(found.text.split('},{'));
});

test('an instant is written as toISOString writes it, around every leap day and at random', async () => {
  const edges = Array.from({ length: 500 }, (_, index) => 1969 + index).flatMap((year) =>
    [Date.UTC(year, 0, 1), Date.UTC(year, 2, 1)].flatMap((time) => [
      new Date(time - 1),
      new Date(time),
    ]),
  );
  const dates = [
    ...edges,
    new Date(Date.UTC(10_000, 0, 1)),
    ...fc.sample(instants, { seed: 1, numRuns: 5000 }),
  ];
  const [{ body }] = await bothWays(dates.map((at) => ({ at })));
  expect(body.map(({ at }: any) => at)).toEqual(dates.map((date) => date.toJSON()));
});
