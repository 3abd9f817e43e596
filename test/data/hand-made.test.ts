// Schema changes beside what Tenon did not make.
import { Field, Model, type Schema } from 'tenonjs';
import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';
import { onEachDatabase } from '../support/databases.js';
import { migration, migratorOf, notes } from '../support/migrations.js';
import { HAND_TYPES, schemaOf, triggerSql } from '../support/schemas.js';

const id = { type: 'integer', primary: true, generated: true } as const;
const text = { type: 'string', length: 40, nullable: true } as const;

@Model({ table: 'owners' })
class Owner {
  @Field.id() id!: number;
}

onEachDatabase(({ open, kind }) => {
  const types = HAND_TYPES[kind];

  async function handMade(...statements: string[]) {
    const { sql, database } = await open({ database: { synchronize: false } });
    for (const statement of statements) await sql(statement);
    return { sql, database, schema: () => schemaOf(kind, sql) };
  }

  /** The table "notes" with two rows, made by a first migration and then changed by hand. */
  async function migrated(...statements: string[]) {
    const first = migration('1', (schema) => schema.createTable('notes', { id, a: text, b: text }));
    const server = await handMade();
    await (await migratorOf({ components: [first], database: server.database })).run();
    for (const statement of [
      "INSERT INTO notes (a, b) VALUES ('x', NULL), ('x', NULL)",
      ...statements,
    ]) {
      await server.sql(statement);
    }
    const run = async (change: (schema: Schema) => void) =>
      (
        await migratorOf({ components: [first, migration('2', change)], database: server.database })
      ).run();
    return { ...server, run };
  }

  describe('a migration that fails', () => {
    test('leaves a table that was there before it', async () => {
      const { sql, database, schema } = await handMade(
        `CREATE TABLE notes (id ${types.id}, a ${types.short})`,
        "INSERT INTO notes (a) VALUES ('x'), ('x')",
      );
      const before = await schema();
      const init = migration('1', (steps) => {
        steps.createTable('notes', { id, a: text });
        steps.addIndex('notes', ['a'], { unique: true });
      });
      await expect((await migratorOf({ components: [init], database })).run()).rejects.toThrow(
        'changed nothing',
      );
      expect(await schema()).toBe(before);
      expect(await sql('SELECT a FROM notes')).toHaveLength(2);
    });

    test('takes back the rows that its run step has moved', async () => {
      const { run, sql } = await migrated();
      const failure = run((schema) => {
        schema.createTable('archive', { a: text });
        schema.run(async ({ query }) => {
          await query('INSERT INTO archive SELECT a FROM notes');
          await query('DELETE FROM notes');
          await query('UPDATE notes SET nope = 1');
        });
      });
      await expect(failure).rejects.toThrow('changed nothing');
      expect(await sql('SELECT a FROM notes')).toHaveLength(2);
    });

    test('does not claim to have changed nothing after it has filled nulls for good', async () => {
      const { run, sql } = await migrated();
      const failure = run((schema) => {
        schema.alterColumn('notes', 'b', { type: 'string', length: 40, default: 'anon' });
        schema.addIndex('notes', ['b'], { unique: true });
      });
      await expect(failure).rejects.toThrow(
        kind === 'mariadb'
          ? 'stand, and are skipped next time: alterColumn(notes.b)'
          : 'changed nothing',
      );
      expect((await sql('SELECT b FROM notes'))[0].b).toBe(kind === 'mariadb' ? 'anon' : null);
    });

    test('says so when its own SQL has committed, and keeps the table that the rows went into', async () => {
      const { run, sql } = await migrated();
      const failure = run((schema) => {
        schema.createTable('archive', { a: text });
        schema.run(async ({ query }) => {
          await query('INSERT INTO archive SELECT a FROM notes');
          await query('DELETE FROM notes');
          await query(kind === 'mariadb' ? 'CREATE INDEX by_a ON archive (a)' : 'COMMIT');
          await query('UPDATE notes SET nope = 1');
        });
      });
      await expect(failure).rejects.toThrow('This stands of work that was not finished');
      expect(await sql('SELECT a FROM archive')).toHaveLength(2);
    });
  });

  describe('alterColumn', () => {
    test('changes whether a column may be null, and its default, under a view', async () => {
      const { run, sql } = await migrated('CREATE VIEW names AS SELECT a FROM notes');
      await run((schema) => {
        schema.alterColumn('notes', 'a', { type: 'string', length: 40, default: 'z' });
        schema.alterColumn('notes', 'a', text);
      });
      await sql("INSERT INTO notes (b) VALUES ('new')");
      expect(await sql('SELECT a FROM names')).toEqual([{ a: 'x' }, { a: 'x' }, { a: null }]);
    });

    test("keeps a column's hand-made collation, default, check and comment", async () => {
      const definition = {
        sqlite: "text /* a, b */ COLLATE NOCASE DEFAULT 'it''s (NOT NULL 🌲' -- why\n",
        postgres: `text COLLATE "POSIX" DEFAULT 'it''s (NOT NULL 🌲'`,
        mariadb:
          "varchar(40) CHARACTER SET utf8mb4 COLLATE utf8mb4_general_ci DEFAULT 'it''s (NOT NULL 🌲' COMMENT 'not null, DEFAULT'",
      }[kind];
      const { database, sql, schema } = await handMade(
        `CREATE TABLE notes (id ${types.id}, a ${definition} CHECK (a <> 'bad'))`,
        "INSERT INTO notes (a) VALUES ('x')",
      );
      const steps = migration('1', (recorder) => {
        recorder.createTable('notes', { id, a: text });
        recorder.addColumn('notes', 'b', text);
      });
      const widen = migration('2', (recorder) =>
        recorder.alterColumn('notes', 'a', { type: 'string', length: 80 }),
      );
      for (const components of [[steps], [steps, widen]]) {
        await (await migratorOf({ components, database })).run();
      }
      await sql("INSERT INTO notes (b) VALUES ('new')");
      expect(await sql("SELECT a FROM notes WHERE b = 'new'")).toEqual([
        { a: "it's (NOT NULL 🌲" },
      ]);
      for (const value of ["'bad'", 'NULL']) {
        await expect(sql(`INSERT INTO notes (a) VALUES (${value})`)).rejects.toMatchObject({
          status: 409,
        });
      }
      expect(await schema()).toMatch(
        /NOCASE|POSIX|utf8mb4_general_ci.*COMMENT 'not null, DEFAULT'/,
      );
    });
  });

  describe('a drop or a renaming', () => {
    const log = `CREATE TABLE log (word ${types.short})`;
    const objects = {
      index: ['CREATE UNIQUE INDEX by_hand ON notes (id, a)'],
      view: ['CREATE VIEW by_hand AS SELECT n.a FROM notes n'],
      trigger: [log, ...triggerSql(kind, 'by_hand', 'notes', 'INSERT INTO log VALUES (NEW.a)')],
      "other table's trigger": [
        log,
        ...triggerSql(kind, 'by_hand', 'log', 'UPDATE notes SET a = NEW.word'),
      ],
    };
    const changes = {
      dropColumn: (schema: Schema) => schema.dropColumn('notes', 'a'),
      renameColumn: (schema: Schema) => schema.renameColumn('notes', 'a', 'c'),
      renameTable: (schema: Schema) => schema.renameTable('notes', 'memos'),
      dropTable: (schema: Schema) => schema.dropTable('notes'),
    };
    const cases = Object.keys(objects)
      .flatMap((object) => Object.keys(changes).map((change) => [change, object]))
      // A table's own indexes and triggers go with it.
      .filter(
        ([change, object]) => change !== 'dropTable' || !['index', 'trigger'].includes(object),
      );

    test.each(cases)(
      'by %s is refused, or leaves a hand-made %s working',
      async (change, object) => {
        const { run, sql, schema } = await migrated(...objects[object]);
        const before = await schema();
        const refusal = await run(changes[change]).then(
          () => undefined,
          ({ message }) => message,
        );
        if (refusal) {
          expect(refusal).toMatch(/(by_hand|other objects depend)[^]*changed nothing/);
          expect(await schema()).toBe(before);
        } else {
          expect(await schema()).toContain('by_hand');
          await sql(
            `INSERT INTO ${change === 'renameTable' ? 'memos' : 'notes'} (b) VALUES ('new')`,
          );
          if (object === 'view') await sql('SELECT * FROM by_hand');
          if (object.includes('trigger')) await sql("INSERT INTO log VALUES ('word')");
        }
      },
    );

    test('goes ahead when the migration itself sees to the view', async () => {
      const { run, sql } = await migrated(...objects.view);
      await run((schema) => {
        schema.renameColumn('notes', 'a', 'c');
        schema.run('DROP VIEW by_hand');
        schema.run('CREATE VIEW by_hand AS SELECT c FROM notes');
      });
      expect(await sql('SELECT c FROM by_hand')).toHaveLength(2);
    });
  });

  describe('synchronize', () => {
    test('keeps a generated column, under a model and under an entity', async () => {
      const { sql, database } = await handMade(
        ...['notes', 'memos'].map(
          (table) => `CREATE TABLE ${table} (id ${types.id}, a ${types.text},
            letters ${types.integer} GENERATED ALWAYS AS (LENGTH(a)) STORED ${kind === 'mariadb' ? '' : 'NOT NULL'})`,
        ),
      );
      @Entity('memos')
      class Memo {
        @PrimaryGeneratedColumn() id!: number;
        @Column('text') a!: string;
      }
      const Note = notes({
        a: Field.string({ optional: true }),
        b: Field.date({ optional: true }),
      });
      const { rowsOf } = await open({
        components: [Note],
        database: { ...database, synchronize: true, entities: [Memo] },
      });
      await rowsOf(Note).create({ a: 'abc' });
      await sql("INSERT INTO memos (a) VALUES ('ab')");
      const lengths = await sql('SELECT letters FROM notes UNION ALL SELECT letters FROM memos');
      expect(lengths.map(({ letters }) => Number(letters))).toEqual([3, 2]);
    });

    const HAND_MADE = [
      `CREATE TABLE owners (id ${types.id})`,
      `CREATE TABLE notes (id ${types.id}, "ownerId" ${types.integer} NOT NULL, state ${types.text} NOT NULL DEFAULT 'new',
        unused ${types.text}, filled ${types.text}, FOREIGN KEY ("ownerId") REFERENCES owners (id) ON DELETE CASCADE)`,
      'INSERT INTO owners (id) VALUES (1)',
      `INSERT INTO notes ("ownerId", filled) VALUES (1, 'kept')`,
    ];

    test.each([
      ['omits', Field.integer({ optional: true })],
      ['contradicts', Field.integer({ optional: true, references: () => Owner })],
    ])(
      'keeps a foreign key that the model %s, defaults and columns, and logs what it changes',
      async (_, ownerId) => {
        const { sql, database } = await handMade(...HAND_MADE);
        const Note = notes({
          ownerId,
          state: Field.string({ optional: true }),
          added: Field.date({ optional: true }),
        });
        const boot = () =>
          open({ components: [Note], database: { ...database, synchronize: true } });
        const messages = (await boot()).logs.map(({ msg }) => msg).join('\n');
        expect(messages).toMatch(/addColumn notes\.added[^]*alterColumn notes\.state/);
        expect(messages).toMatch(/keeps them: (notes\.(unused|filled)(, )?){2}/);
        expect(JSON.stringify((await boot()).logs)).not.toContain('Synchronized');

        await sql('INSERT INTO notes ("ownerId") VALUES (1)');
        expect(await sql('SELECT state, unused, filled FROM notes ORDER BY id')).toEqual([
          { state: 'new', unused: null, filled: 'kept' },
          { state: 'new', unused: null, filled: null },
        ]);
        await sql('DELETE FROM owners');
        expect(await sql('SELECT id FROM notes')).toEqual([]);
      },
    );

    test('still changes and removes a foreign key of its own, and lets rows be added without a removed field', async () => {
      const withKey = (options: object) =>
        notes({ ownerId: Field.integer({ nullable: true, ...options }) });
      const old = notes({
        ownerId: Field.integer({ references: () => Owner }),
        removed: Field.string(),
      });
      const { database, sql } = await open({ components: [old] });
      await open({
        components: [withKey({ references: () => Owner, onDelete: 'set null' })],
        database,
      });
      for (const statement of [
        'INSERT INTO owners (id) VALUES (1)',
        'INSERT INTO notes ("ownerId") VALUES (1)',
        'DELETE FROM owners',
      ]) {
        await sql(statement);
      }
      expect(await sql('SELECT "ownerId" FROM notes')).toEqual([{ ownerId: null }]);
      const Free = withKey({});
      expect(
        await (await open({ components: [Free], database })).rowsOf(Free).create({ ownerId: 9 }),
      ).toMatchObject({ ownerId: 9 });
    });

    test('does not take a partial index for the unique one that the model asks for', async () => {
      const partial =
        kind === 'mariadb' ? [] : ["CREATE UNIQUE INDEX partly ON notes (a) WHERE a <> 'x'"];
      const { database } = await handMade(
        `CREATE TABLE notes (id ${types.id}, a ${types.short} NOT NULL)`,
        ...partial,
      );
      const Note = notes({ a: Field.string({ unique: true, maxLength: 40 }) });
      const rows = (
        await open({ components: [Note], database: { ...database, synchronize: true } })
      ).rowsOf(Note);
      await expect(rows.createMany([{ a: 'x' }, { a: 'x' }])).rejects.toMatchObject({
        code: 'ALREADY_EXISTS',
      });
    });

    test("keeps TypeORM from dropping a hand-made index of an entity's table", async () => {
      @Entity('bills')
      class Bill {
        @PrimaryGeneratedColumn() id!: number;
        @Column({ type: 'int' }) total!: number;
      }
      const { database, sql } = await open({ database: { entities: [Bill] } });
      await sql('CREATE INDEX by_hand ON bills (total)');
      const { logs } = await open({ database });
      expect(await schemaOf(kind, sql)).toContain('by_hand');
      expect(logs).toMatchObject([
        { msg: expect.stringMatching(/bills is not synchronized.*by_hand/) },
      ]);
    });

    test('leaves a database that migrations can adopt, although it has kept a removed column', async () => {
      const { database } = await open({
        components: [notes({ a: Field.date(), old: Field.date() })],
      });
      const Note = notes({ a: Field.date(), b: Field.date() });
      await (
        await open({ components: [Note], database })
      )
        .rowsOf(Note)
        .create({ a: '2026-01-01', b: '2026-01-02' });
      const date = { type: 'date' } as const;
      const components = [
        migration('1', (schema) => schema.createTable('notes', { id, a: date, old: date })),
        migration('2', (schema) => [
          schema.addColumn('notes', 'b', date),
          schema.dropColumn('notes', 'old'),
        ]),
      ];
      expect(
        await (await migratorOf({ components, database: { url: database.url } })).run(),
      ).toEqual(['1', '2']);
    });
  });
});
