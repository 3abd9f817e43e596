import { Field, Model, Resource, Route, type CrudOptions } from 'tenonjs';
import { IsEmail } from 'class-validator';
import { bootError, inMemory, serve } from '../support/apps.js';
import { onEachDatabase } from '../support/databases.js';

@Model({ table: 'people' })
class Person {
  @Field.id() id!: number;
  @Field.string({ default: 'n' }) name!: string;
  @Field.string({ default: 'e' }) email!: string;
  @Field.string({ writeOnly: true, default: '0000' }) pin!: string;
  @Field.integer({ references: () => Person, onDelete: 'set null', nullable: true, default: null })
  mentorId!: number | null;
  @Field.toOne(() => Person) mentor?: Person;
  @Field.version() version!: number;
}

@Model({ table: 'pets' })
class Pet {
  @Field.id() id!: number;
  @Field.integer({ references: () => Person }) personId!: number;
}

function people(crud: CrudOptions, more = {}) {
  @Resource('/people', { model: Person, crud, ...more })
  class People {}
  return People;
}

const messageFor = async (...components: any[]) =>
  (await bootError({ components, database: inMemory })).message;

describe('no restriction is lost silently', () => {
  test.each([[{ delete: false }], [{ patch: { guards: [() => false] } }]])(
    'bulk operations could get round %j',
    async (operations) => {
      expect(await messageFor(people({ bulk: true, operations }))).toContain('could get round');
    },
  );

  test("an overriding route would drop its operation's guards", async () => {
    @Resource('/', { model: Person, crud: { operations: { get: { guards: [() => false] } } } })
    class Own {
      @Route.get('/:id')
      show() {}
    }
    expect(await messageFor(Own)).toContain('whose route the class declares itself');
  });

  test("a resource nested by its path alone would lack its parent's guards", async () => {
    @Resource('/people/:personId/pets', { model: Pet, crud: true })
    class Pets {}
    expect(await messageFor(people({}, { guards: [() => false] }), Pets)).toContain(
      'does not inherit its guards',
    );
  });

  test('a validated property would not be stored', async () => {
    @Model({ table: 'a' })
    class Lossy {
      @Field.id() id!: number;
      @IsEmail() email!: string;
    }
    expect(await messageFor(Lossy)).toContain('would not be stored');
  });

  test("a parent's scope holds under any path, and beside other resources of its model", async () => {
    const People = people({ scope: () => ({ name: 'other' }) });
    @Resource('/people', { model: Person })
    class Extra {}
    @Resource('/by-id/:personId/pets', { parent: People, model: Pet, crud: true })
    class Deep {}
    @Resource('/people/:personId/pets', { model: Pet, crud: true })
    class Pets {}
    @Resource('/all', { model: Person, crud: true })
    class All {}
    const { get, post } = await serve({
      components: [Extra, People, Deep, Pets, All],
      database: inMemory,
    });
    await post('/all', {});
    expect((await get('/people/by-id/1/pets')).status).toBe(404);
    expect((await get('/people/1/pets')).status).toBe(404);
  });

  test('what the output model hides cannot be filtered by or read from a cursor', async () => {
    @Model()
    class Card {
      @Field.string() name!: string;
      @Field.object(() => Card, { optional: true }) mentor?: Card;
    }
    const { get } = await serve({ components: [people({ output: Card })], database: inMemory });
    expect((await get('/people?mentor__name=n')).status).toBe(200);
    expect((await get('/people?mentor__email=e')).status).toBe(400);
    expect(await messageFor(people({ output: Card, defaultSort: 'email' }))).toContain(
      '"email" in "defaultSort"',
    );
  });
});

onEachDatabase(({ open }) => {
  test('a write-only value survives a GET and PUT, and stays out of a copy of a builder row', async () => {
    const { post, put, rowsOf } = await open({ components: [people({})] });
    await put('/people/1', (await post('/people', { pin: '1234' })).body);
    const row = await rowsOf(Person).createQueryBuilder().getOneOrFail();
    expect(row.pin).toBe('1234');
    expect(row.version).toBe(2);
    expect({ ...row }.pin).toBeUndefined();
    expect(await rowsOf(Person).updateMany({ id: 1 }, { name: 'late', version: 1 })).toBe(0);
  });

  test('of concurrent replacements of a collection one wins, and a bulk delete with a body is refused', async () => {
    const { put, send, rowsOf } = await open({ components: [people({ bulk: true })] });
    const replies = await Promise.all(
      ['a', 'b'].map((name) => put('/people', Array(10).fill({ name }))),
    );
    expect(replies.map(({ status }) => status)).toEqual([200, 200]);
    expect((await send('/people', { method: 'DELETE', body: '[{"id":1}]' })).status).toBe(400);
    expect(await rowsOf(Person).count()).toBe(10);
  });

  test('a key that the database cleared changes the ETag', async () => {
    const { post, get, del } = await open({ components: [people({})] });
    await post('/people', {});
    const { etag } = (await post('/people', { mentorId: 1 })).headers;
    await del('/people/1');
    expect((await get('/people/2', { 'if-none-match': etag })).body.mentorId).toBeNull();
  });

  test('idempotency keys go by the caller, also under a scope that is shared or that moves', async () => {
    let bound = 100;
    const { post, rowsOf } = await open({
      components: [people({ scope: () => ({ version: { lt: bound++ } }) })],
    });
    for (const authorization of ['a', 'a', 'b']) {
      await post('/people', {}, { 'idempotency-key': 'k', authorization });
    }
    const failing = await Promise.all(
      [1, 2, 3, 4, 5, 6].map(() => post('/people', { mentorId: 99 }, { 'idempotency-key': 'bad' })),
    );
    expect(await rowsOf(Person).count()).toBe(2);
    expect([...new Set(failing.map(({ body }) => body.code))]).toEqual(['INTEGRITY_VIOLATION']);
  });
});
