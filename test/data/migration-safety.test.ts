import { Field, type Schema } from 'tenonjs';
import { inMemory, temporaryFolder } from '../support/apps.js';
import { onEachDatabase } from '../support/databases.js';
import { migration, migratorOf, notes } from '../support/migrations.js';

const id = { type: 'integer', primary: true, generated: true } as const;
const text = { type: 'string', nullable: true } as const;
const key = { type: 'integer', nullable: true } as const;

onEachDatabase(({ open, kind }) => {
  /** A database with the first migration applied. `next` gives a migrator that has a second one. */
  const seeded = async (create: (schema: Schema) => void, ...inserts: string[]) => {
    const first = migration('1', create);
    const { sql, database } = await open({
      components: [first],
      database: { synchronize: false, migrate: true },
    });
    for (const insert of inserts) await sql(insert);
    const values = async (column: string) =>
      (await sql(`SELECT "${column}" AS v FROM notes ORDER BY id`)).map(({ v }: any) => v);
    return {
      sql,
      values,
      url: database.url,
      next: (change: (schema: Schema) => void) =>
        migratorOf({ components: [first, migration('2', change)], database }),
    };
  };
  const twoNotes = () =>
    seeded(
      (schema) => schema.createTable('notes', { id, a: text, b: text, k: key }),
      "INSERT INTO notes (a, b, k) VALUES ('old', 'new', 1), ('old', 'new', 1)",
    );

  test('a second attempt takes no step twice', async () => {
    const { next, sql, values } = await twoNotes();
    const migrator = await next((schema) => {
      schema.dropColumn('notes', 'a');
      schema.renameColumn('notes', 'b', 'a');
      schema.addIndex('notes', ['k'], { unique: true });
    });
    await expect(migrator.run()).rejects.toThrow(
      kind === 'mariadb' ? 'These steps stand' : 'changed nothing',
    );
    expect((await migrator.status()).map(({ state }) => state)).toEqual(['applied', 'pending']);
    if (kind === 'mariadb') {
      await expect((await next(() => undefined)).run()).rejects.toThrow('is no longer part of it');
    }
    await sql('UPDATE notes SET k = id');
    expect(await migrator.run()).toEqual(['2']);
    expect(await values('a')).toEqual(['new', 'new']);
  });

  test('a failed migration can be rewritten as a renaming', async () => {
    const { next, values } = await twoNotes();
    const generated = await next((schema) => {
      schema.addColumn('notes', 'c', text);
      schema.addColumn('notes', 'required', { type: 'integer' });
      schema.dropColumn('notes', 'a');
    });
    await expect(generated.run()).rejects.toThrow('changed nothing');
    await (await next((schema) => schema.renameColumn('notes', 'a', 'c'))).run();
    expect(await values('c')).toEqual(['old', 'old']);
  });

  test('no foreign key is lost to a failure', async () => {
    const { next, sql } = await seeded((schema) => {
      schema.createTable('notes', { id, a: { ...key, references: 'notes.id' }, b: key });
      schema.addIndex('notes', ['a']);
    }, 'INSERT INTO notes (b) VALUES (9)');
    const migrator = await next((schema) => {
      schema.alterColumn('notes', 'b', { ...key, references: 'notes.id' });
      schema.dropIndex('notes', ['a']);
      schema.addIndex('notes', ['a', 'b']);
    });
    await expect(migrator.run()).rejects.toThrow();
    await expect(sql('INSERT INTO notes (a) VALUES (9)')).rejects.toMatchObject({ status: 409 });
    await sql('UPDATE notes SET b = NULL');
    await migrator.run();
    for (const column of ['a', 'b']) {
      await expect(sql(`INSERT INTO notes (${column}) VALUES (9)`)).rejects.toMatchObject({
        status: 409,
      });
    }
  });

  test('history is not replayed over a database that synchronize made', async () => {
    const Note = notes({ a: Field.integer({ optional: true }) });
    const { rowsOf, database } = await open({ components: [Note] });
    await rowsOf(Note).create({ a: 7 });
    const create = migration('1', (schema) => schema.createTable('notes', { id, a: text }));
    const retype = (type: 'integer' | 'date') =>
      migration('2', (schema) => [
        schema.dropColumn('notes', 'a'),
        schema.addColumn('notes', 'a', { type, nullable: true }),
      ]);
    await expect(
      (await migratorOf({ components: [create, retype('date')], database })).run(),
    ).rejects.toThrow('could destroy their data');
    const double = migration('3', (schema) => schema.run('UPDATE notes SET a = a * 2'));
    expect(
      await (await migratorOf({ components: [create, retype('integer'), double], database })).run(),
    ).toEqual(['1', '2', '3']);
    expect((await rowsOf(Note).get(1)).a).toBe(14);
  });

  test('numbers widen exactly, narrow only when they fit, and a dropped column comes back empty', async () => {
    const create = (schema: Schema) =>
      schema.createTable('notes', {
        id,
        a: { type: 'decimal', precision: 12, scale: 2 },
        b: { type: 'integer' },
        c: { type: 'integer' },
      });
    const { next, url, values } = await seeded(
      create,
      'INSERT INTO notes (a, b, c) VALUES (1.5, 15, 1), (1234567890.12, 0, 1)',
    );
    await expect(
      (await next((schema) => schema.alterColumn('notes', 'a', { type: 'integer' }))).run(),
    ).rejects.toThrow('cut short');
    const migrator = await next((schema) => {
      schema.alterColumn('notes', 'a', { type: 'decimal', precision: 38, scale: 18 });
      schema.alterColumn('notes', 'b', { type: 'number' });
      schema.dropColumn('notes', 'c');
    });
    await migrator.run();
    const Note = notes({ a: Field.decimal({ scale: 18 }), b: Field.number() });
    const rows = (await open({ components: [Note], database: { url, synchronize: false } })).rowsOf(
      Note,
    );
    expect(await rows.getBy({ a: '1.5' })).toEqual({ id: 1, a: '1.500000000000000000', b: 15 });
    expect((await rows.get(2)).a).toBe('1234567890.120000000000000000');
    await (
      await next((schema) => [
        schema.alterColumn('notes', 'a', { type: 'decimal', precision: 38, scale: 18 }),
        schema.dropColumn('notes', 'c'),
      ])
    ).revert();
    expect((await values('a')).map(Number)).toEqual([1.5, 1234567890.12]);
    expect(await values('c')).toEqual([null, null]);
  });

  test('a bigint that became an integer is never read rounded', async () => {
    const Big = notes({ n: Field.bigint() });
    const Small = notes({ n: Field.integer() });
    const { rowsOf, database } = await open({ components: [Big] });
    await rowsOf(Big).create({ n: '9007199254740993' });
    await expect(
      open({ components: [Small], database }).then((server) => server.rowsOf(Small).get(1)),
    ).rejects.toThrow(/another type|too large/);
  });

  test('a wide table boots, and a bulk insert larger than one packet is stored', async () => {
    const Note = notes({
      body: Field.string(),
      ...Object.fromEntries(
        Array.from({ length: 70 }, (_, n) => [
          `s${n}`,
          Field.string({ maxLength: n % 2 ? 60 : 255, default: '' }),
        ]),
      ),
    });
    const rows = (await open({ components: [Note] })).rowsOf(Note);
    expect(await rows.createMany(Array(420).fill({ body: 'x'.repeat(41_000) }))).toHaveLength(420);
  });
});

test('generate refuses to repeat a migration that has not been compiled yet', async () => {
  const folder = temporaryFolder();
  const migrator = await migratorOf({ components: [notes({})], database: inMemory });
  await migrator.generate('first', { folder });
  await expect(migrator.generate('second', { folder })).rejects.toThrow('Compile it');
});
