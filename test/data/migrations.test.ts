import { readFileSync } from 'node:fs';
import { Field, Model, type Schema } from 'tenonjs';
import { bootError, bootProblems, inMemory, start, temporaryFolder } from '../support/apps.js';
import { onEachDatabase } from '../support/databases.js';
import { Author, Book, fillLibrary } from '../support/library.js';
import { generated, migration, migratorOf, notes } from '../support/migrations.js';

const createNotes = migration('1', (schema) =>
  schema.createTable('notes', {
    id: { type: 'integer', primary: true, generated: true },
    text: { type: 'string' },
  }),
);
const Note = notes({ text: Field.string() });

describe('generating', () => {
  test('needs no database, writes a file, warns of lost data, and gives nothing when the models agree', async () => {
    const database = { url: 'postgres://127.0.0.1:1/none' };
    const migrator = await migratorOf({
      components: [notes({ body: Field.string() }), createNotes],
      database,
    });
    const { file, source, name, warnings } = (await migrator.generate('Rename it!', {
      folder: temporaryFolder(),
    }))!;
    expect(name).toMatch(/^\d{14}-rename-it$/);
    expect(readFileSync(file!, 'utf8')).toEqual(source);
    expect(warnings).toEqual([
      expect.stringContaining('fails if notes has rows'),
      expect.stringContaining('use renameColumn'),
    ]);
    expect(
      await (await migratorOf({ components: [Note, createNotes], database })).generate('none'),
    ).toBeNull();
  });

  test.each([
    [(schema: Schema) => schema.dropColumn('notes', 'txt'), 'Did you mean "text"?'],
    [(schema: Schema) => schema.addColumn('notes', 'a"b', { type: 'string' }), 'cannot be a name'],
    [
      (schema: Schema) => schema.addColumn('notes', 'price', { type: 'decimal' }),
      'needs "precision"',
    ],
    [async () => undefined, 'is async'],
  ])('a migration that could never run is a boot error: %#', async (change, reason) => {
    const { problems } = await bootError({
      components: [createNotes, migration('2', change)],
      database: inMemory,
    });
    expect(problems).toMatchObject([
      { code: 'TENON_INVALID_MIGRATION', message: expect.stringContaining(reason) },
    ]);
  });
});

onEachDatabase(({ open, freshUrl }) => {
  /** A database with the first migration and one note, and a migrator that knows further ones. */
  const withNote = async (...more: any[]) => {
    const { rowsOf, sql, database, app } = await open({
      components: [Note, createNotes],
      database: { synchronize: false, migrate: true },
    });
    await rowsOf(Note).createMany([{ text: 'kept' }, { text: 'deleted' }]);
    await rowsOf(Note).delete(2);
    const migrator = await migratorOf({ components: [createNotes, ...more], database });
    return { migrator, sql, app, url: database.url };
  };

  test('a generated migration builds a working schema, which synchronize leaves alone, and reverts to nothing', async () => {
    const components = [Author, await generated([Author])];
    const url = await freshUrl();
    const migrator = await migratorOf({ components, database: { url } });
    expect((await bootError({ components, database: { url } })).message).toMatch(
      /behind. These migrations have not run: \d+-next/,
    );
    const [name] = await migrator.run();
    expect(await migrator.run()).toEqual([]);
    expect(await migrator.status()).toEqual([
      { name, state: 'applied', appliedAt: expect.any(Date) },
    ]);
    const { rowsOf, logs } = await open({ components, database: { url, synchronize: false } });
    await fillLibrary(rowsOf);
    await expect(rowsOf(Author).delete(1)).rejects.toMatchObject({ status: 409 });
    const statements: string[] = [];
    const logger = {
      logQuery: (sql: string) => statements.push(sql),
      logQueryError() {},
      logSchemaBuild() {},
      log() {},
    };
    await start({ components, database: { url, synchronize: true, options: { logger } } });
    expect(logs).toEqual([]);
    expect(statements.filter((sql) => /^\s*(ALTER|CREATE|DROP)/.test(sql))).toEqual([]);
    expect(await migrator.revert()).toEqual([name]);
    expect(await bootProblems({ components: [Book], database: { url } })).toContain(
      'TENON_SCHEMA_MISMATCH Book',
    );
  });

  test('a database that synchronize made adopts migrations and keeps its rows', async () => {
    const { rowsOf, database } = await open({ components: [Author] });
    await fillLibrary(rowsOf);
    const adopted = await open({
      components: [Author, await generated([Author])],
      database: { url: database.url, synchronize: false, migrate: true },
    });
    expect(await adopted.rowsOf(Book).count({ tags: { label: 'red' } })).toBe(2);
  });

  test('every step keeps the data, and reverts', async () => {
    const change = migration('2', (schema) => {
      schema.createTable('folders', { id: { type: 'integer', primary: true, generated: true } });
      schema.addColumn('notes', 'folderId', {
        type: 'integer',
        nullable: true,
        references: 'folders.id',
        onDelete: 'cascade',
      });
      schema.addIndex('notes', ['folderId']);
      schema.addColumn('notes', 'label', { type: 'string', default: "it's \\ ?" });
      schema.addColumn('notes', 'size', { type: 'integer', nullable: true });
      schema.run(
        ({ query }) => query('UPDATE notes SET "size" = LENGTH("text") + :more', { more: 1 }),
        () => undefined,
      );
      schema.alterColumn('notes', 'size', { type: 'decimal', precision: 8, scale: 2 });
      schema.alterColumn('notes', 'text', { type: 'string', length: 10 });
      schema.addIndex('notes', ['text'], { unique: true });
      schema.renameColumn('notes', 'text', 'body');
      schema.renameTable('notes', 'memos');
    });
    @Model({ table: 'memos' })
    class Memo {
      @Field.id() id!: number;
      @Field.string({ unique: true }) body!: string;
      @Field.string({ optional: true }) label?: string;
      @Field.decimal() size!: string;
      @Field.integer({ optional: true }) folderId?: number;
    }
    const { migrator, sql, url } = await withNote(change);
    expect(await migrator.run()).toEqual(['2']);
    const memos = (
      await open({ components: [Memo], database: { url, synchronize: false } })
    ).rowsOf(Memo);
    expect(await memos.list()).toEqual([{ id: 1, body: 'kept', label: "it's \\ ?", size: '5.00' }]);
    const values = { label: '', size: '1' };
    expect((await memos.create({ ...values, body: 'new' })).id).toBe(3);
    await expect(memos.create({ ...values, body: 'kept' })).rejects.toThrow(
      'Another Memo has this body.',
    );
    await expect(memos.create({ ...values, body: 'lost', folderId: 9 })).rejects.toMatchObject({
      code: 'INTEGRITY_VIOLATION',
    });
    expect(await migrator.revert()).toEqual(['2']);
    expect(
      (await sql('SELECT * FROM notes ORDER BY id')).map((row: any) => Object.values(row).join()),
    ).toEqual(['1,kept', '3,new']);
  });

  test.each([
    [
      'a shorter string',
      (schema: Schema) => schema.alterColumn('notes', 'text', { type: 'string', length: 3 }),
      'could change or cut short',
    ],
    [
      'another type',
      (schema: Schema) => schema.alterColumn('notes', 'text', { type: 'integer' }),
      'is not converted',
    ],
    [
      'a required column with no default',
      (schema: Schema) => schema.addColumn('notes', 'n', { type: 'integer' }),
      'the table has rows',
    ],
  ])('a migration to %s fails, and loses nothing', async (_, change, reason) => {
    const { migrator, sql } = await withNote(migration('2', change));
    await expect(migrator.run()).rejects.toThrow(reason);
    expect((await migrator.status()).map(({ state }) => state)).toEqual(['applied', 'pending']);
    expect(await sql('SELECT "text" FROM notes')).toEqual([{ text: 'kept' }]);
  });

  test('a migration that failed midway runs to its end once it is corrected', async () => {
    let isBroken = true;
    const flaky = migration('2', (schema) => {
      schema.addColumn('notes', 'a', { type: 'integer', default: 1 });
      schema.run(({ query }) =>
        query(isBroken ? 'SELECT nothing FROM nowhere' : 'UPDATE notes SET a = 2'),
      );
    });
    const { migrator, sql } = await withNote(flaky);
    await expect(migrator.run()).rejects.toThrow('The migration 2 failed');
    isBroken = false;
    expect(await migrator.run()).toEqual(['2']);
    expect(Number((await sql('SELECT a FROM notes'))[0].a)).toBe(2);
    await expect(migrator.revert()).rejects.toThrow('cannot be reverted');
  });

  test('instances that start at once apply each migration once', async () => {
    const seed = migration('2', (schema) =>
      schema.run(`INSERT INTO notes ("text") VALUES ('once')`),
    );
    const url = await freshUrl();
    const instances = await Promise.all(
      [1, 2, 3].map(() =>
        open({
          components: [Note, createNotes, seed],
          database: { url, synchronize: false, migrate: true },
        }),
      ),
    );
    expect(await instances[0].rowsOf(Note).count()).toBe(1);
    expect(instances.flatMap(({ logs }) => logs)).toHaveLength(2);
    const fresh = await freshUrl();
    await Promise.all(
      [1, 2, 3].map(() => open({ components: [Author], database: { url: fresh } })),
    );
  });

  test('the boot says when the schema is behind, and accepts one that is ahead', async () => {
    const { migrator, url, sql } = await withNote(
      migration('2', (schema) =>
        schema.addColumn('notes', 'extra', { type: 'date', nullable: true }),
      ),
    );
    const behind = await bootError({
      components: [notes({ text: Field.string(), extra: Field.date() })],
      database: { url },
    });
    expect(behind.message).toContain('The table notes has no column extra.');
    await migrator.run();
    const older = await start({
      components: [notes({ text: Field.string({ index: true }) }), createNotes],
      database: { url },
    });
    expect(older.logs).toMatchObject([
      { msg: expect.stringContaining('changes that no migration has') },
    ]);
    await sql('UPDATE tenon_migrations SET format = 2');
    await expect(migrator.status()).rejects.toThrow('TENON_NEWER_FORMAT');
  });

  describe('synchronize', () => {
    const base = {
      text: Field.string({ maxLength: 10 }),
      price: Field.decimal({ precision: 6 }),
      empty: Field.string({ optional: true }),
    };
    const stored = async () => {
      const Old = notes(base);
      const { rowsOf, database, sql } = await open({ components: [Old] });
      await rowsOf(Old).create({ text: 'kept', price: '1.50' });
      return { database, sql };
    };

    test('adds, widens and indexes, and needs no field for an optional column', async () => {
      const { database } = await stored();
      const defaults = {
        flag: true,
        at: new Date('2026-03-01T00:00:00Z'),
        tags: ['a'],
        cost: '2.00',
        ratio: 0.5,
      };
      const New = notes({
        text: Field.string({ maxLength: 400, unique: true }),
        price: Field.decimal({ precision: 20 }),
        flag: Field.boolean({ default: true }),
        at: Field.datetime({ default: defaults.at }),
        tags: Field.array(Field.string(), { default: defaults.tags }),
        cost: Field.decimal({ default: '2' }),
        ratio: Field.number({ default: 0.5 }),
      });
      const rows = (await open({ components: [New], database })).rowsOf(New);
      expect(await rows.list()).toEqual([{ id: 1, text: 'kept', price: '1.50', ...defaults }]);
      await rows.create({ text: 'x'.repeat(400), price: '9'.repeat(18) });
      await expect(rows.create({ text: 'kept', price: '1' })).rejects.toMatchObject({
        code: 'ALREADY_EXISTS',
      });
    });

    test('stops before it drops or retypes data, and names the migration that is needed', async () => {
      const { database, sql } = await stored();
      const { problems } = await bootError({
        components: [
          notes({ price: Field.decimal({ scale: 1 }), empty: Field.string(), added: Field.date() }),
        ],
        database,
      });
      expect(
        problems.map(({ member, fix }) => `${member} ${/schema\.\w+/.exec(fix)}`).sort(),
      ).toEqual([
        'added schema.alterColumn',
        'empty schema.alterColumn',
        'price schema.alterColumn',
        'text schema.dropColumn',
      ]);
      expect(
        (await bootError({ components: [notes({ ...base, text: Field.json() })], database }))
          .message,
      ).toContain('another type');
      expect(await sql('SELECT "text" FROM notes')).toEqual([{ text: 'kept' }]);
    });
  });
});
