import { setImmediate as nextTurn } from 'node:timers/promises';
import { AlreadyExistsError, Field, Model } from 'tenonjs';
import { deferred } from '../support/apps.js';
import { onEachDatabase } from '../support/databases.js';

@Model({ table: 'tags' })
class Tag {
  @Field.id() id!: number;
  @Field.string({ unique: true }) name!: string;
}

onEachDatabase(({ open }) => {
  test('concurrent writes each get their own row, and a duplicate among them fails alone', async () => {
    const tags = (await open({ components: [Tag] })).rowsOf(Tag);
    await tags.create({ name: 'taken' });
    const names = Array.from({ length: 40 }, (_, index) =>
      index % 13 === 5 ? 'taken' : `t${index}`,
    );
    const results = await Promise.all(
      names.map((name) => tags.create({ name }).catch((error) => error)),
    );
    expect(
      results.map((result) => (result instanceof AlreadyExistsError ? 'taken' : result.name)),
    ).toEqual(names);
    const created = results.filter((result) => result instanceof Tag).sort((a, b) => a.id - b.id);
    expect(await tags.list({ where: { name: { ne: 'taken' } } })).toEqual(created);
  });
});

onEachDatabase(
  ({ open }) => {
    test('a write waits for the lock of another app on the file, and reads go on meanwhile', async () => {
      const first = await open({ components: [Tag] });
      const tags = (await open({ components: [Tag], database: first.database })).rowsOf(Tag);
      const held = deferred();
      const done = deferred();
      const holder = first.work.run(async () => {
        await first.rowsOf(Tag).create({ name: 'a' });
        held.resolve();
        await done.promise;
      });
      await held.promise;
      const waiting = Promise.all([tags.create({ name: 'b' }), tags.create({ name: 'c' })]);
      // The writes gather for one turn of the event loop, and have asked for the lock by the next.
      await nextTurn();
      await nextTurn();
      expect(await tags.count()).toBe(0);
      done.resolve();
      await Promise.all([holder, waiting]);
      expect((await tags.list()).map(({ name }) => name)).toEqual(['a', 'b', 'c']);
    });
  },
  ['sqlite'],
);

onEachDatabase(
  ({ open }) => {
    const withTag = async (prepare?: boolean) => {
      const { rowsOf, sql } = await open({ components: [Tag], database: { poolSize: 1, prepare } });
      const { id } = await rowsOf(Tag).create({ name: 'a' });
      const read = async () => (await rowsOf(Tag).get(id)).name;
      await read();
      return {
        sql,
        read,
        prepared: async () => (await sql('SELECT name FROM pg_prepared_statements')).length,
      };
    };

    test('statements are prepared unless that is switched off', async () => {
      expect(await (await withTag()).prepared()).toBe(2);
      expect(await (await withTag(false)).prepared()).toBe(0);
    });

    test.each([
      ['a column changes its type', 'ALTER TABLE tags ALTER name TYPE varchar(300)'],
      ['a pooler hands over a connection that has not prepared it', 'DEALLOCATE ALL'],
    ])('a prepared statement still works after %s', async (_, change) => {
      const { sql, read } = await withTag();
      await sql(change);
      expect(await read()).toBe('a');
      expect(await read()).toBe('a');
    });
  },
  ['postgres'],
);
