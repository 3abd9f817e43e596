import { Field, Model, Resource } from 'tenonjs';
import { onEachDatabase } from '../support/databases.js';

@Model()
class Place {
  @Field.datetime() since!: Date;
}

const optional = { optional: true } as const;

@Model({ table: 'samples' })
class Sample {
  @Field.id() id!: number;
  @Field.string(optional) text?: string;
  @Field.integer(optional) integer?: number;
  @Field.number(optional) number?: number;
  @Field.boolean(optional) flag?: boolean;
  @Field.decimal(optional) price?: string;
  @Field.bigint(optional) big?: string;
  @Field.uuid(optional) uuid?: string;
  @Field.date(optional) day?: string;
  @Field.time(optional) time?: string;
  @Field.datetime({ optional: true, column: 'happened_at' }) at?: Date;
  @Field.enum(['a', 2], optional) mixed?: 'a' | 2;
  @Field.json(optional) json?: unknown;
  @Field.array(Place, optional) places?: Place[];
}

@Resource('/', { model: Sample, crud: true })
class Samples {}

const VALUES: Record<string, unknown[]> = {
  text: ['', 'it\'s \\ "x" ? $1 :a %_', 'a ', 'A', '😀é', '123', 'x'.repeat(100_000)],
  integer: [0, -(2 ** 53 - 1), 2 ** 53 - 1],
  number: [0.1, 1 / 3, 1e21, -1.7976931348623157e308, 5e-300],
  flag: [true, false],
  price: [
    '10.10',
    '-0.01',
    '999999999999999999999999999999999999.99',
    '999999999999999999999999999999999999.98',
  ],
  big: ['9007199254740993', '9007199254740992', '-9223372036854775808'],
  uuid: ['0f8fad5b-d9cb-469f-a165-70867728950e'],
  day: ['2026-03-01', '0001-01-01', '9999-12-31'],
  time: ['00:00:00', '23:59:59'],
  at: [
    '2026-03-08T10:30:00.123Z',
    '2026-11-01T08:30:00.000Z',
    '0001-01-01T00:00:00.000Z',
    '9999-12-31T23:59:59.999Z',
  ],
  mixed: ['a', 2],
  json: ['"quoted"', '12', 12, false, { a: [1, null, { b: 'é' }] }],
  places: [[{ since: '2026-03-01T00:00:00.000Z' }]],
};

onEachDatabase(({ open }) => {
  test('every value comes back exactly as sent, and finds only its own row, far from UTC', async () => {
    expect(new Date(0).getTimezoneOffset()).toBe(480);
    const { post, get, rowsOf } = await open({ components: [Samples] });
    const sent = Object.entries(VALUES).flatMap(([key, values]) =>
      values.map((value) => ({ [key]: value })),
    );
    for (const [index, body] of sent.entries()) {
      expect((await post('/', body)).body).toEqual({ id: index + 1, ...body });
    }
    for (const [index, body] of sent.entries()) {
      expect((await get(`/${index + 1}`)).body).toEqual({ id: index + 1, ...body });
      if ('json' in body || 'places' in body) continue;
      const [[key, value]] = Object.entries(body);
      for (const where of [body, { [key]: { in: [value, value] } }]) {
        expect((await rowsOf(Sample).list({ where })).map(({ id }) => id)).toEqual([index + 1]);
      }
    }
  });

  test("TypeORM's query builder reads the same values", async () => {
    const samples = (await open({ components: [Sample] })).rowsOf(Sample);
    const values = Object.fromEntries(Object.entries(VALUES).map(([key, [first]]) => [key, first]));
    const stored = await samples.create(values);
    expect(stored.places![0]).toBeInstanceOf(Place);
    expect(
      await samples.createQueryBuilder('s').where('s.at = :at', { at: stored.at }).getOne(),
    ).toEqual(stored);
  });

  test('text that some database cannot hold is refused by all, and found by none', async () => {
    const { post, rowsOf } = await open({ components: [Samples] });
    for (const body of [{ text: 'a\0b' }, { text: '\ud800' }, { json: { 'a\0': 1 } }]) {
      expect((await post('/', body)).status).toBe(422);
    }
    expect(
      await rowsOf(Sample).count({
        $or: [{ text: 'a\0b' }, { uuid: 'no uuid' }, { integer: 'x' as never }],
      }),
    ).toBe(0);
  });
});
