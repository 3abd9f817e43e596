// What a migration's steps do to the rows, counters and locks around them.
import { Field, Model, type Schema } from 'tenonjs';
import { deferred, until } from '../support/apps.js';
import { onEachDatabase } from '../support/databases.js';
import { generated, migration, migratorOf, notes } from '../support/migrations.js';
import { schemaOf, tableNames } from '../support/schemas.js';

const id = { type: 'integer', primary: true, generated: true } as const;
const text = { type: 'string', length: 40, nullable: true } as const;
const keyTo = (table: string, onDelete: 'cascade' | 'set null') =>
  ({ type: 'integer', nullable: true, references: `${table}.id`, onDelete }) as const;

@Model({ table: 'tags' })
class Tag {
  @Field.id() id!: number;
}

@Model({ table: 'books' })
class Book {
  @Field.id() id!: number;
  @Field.manyToMany(() => Tag, { through: 'book_tags' }) tags?: Tag[];
}

@Model({ table: 'books' })
class Title {
  @Field.id() id!: number;
  @Field.manyToMany(() => Tag, { through: 'book_tags' }) tags?: Tag[];
}

const migrate = { synchronize: false, migrate: true };
const numbered = (...changes: ((schema: Schema) => void)[]) =>
  changes.map((change, index) => migration(String(index + 1), change));

onEachDatabase(({ open, kind }) => {
  test('the next row gets a free id after a migration, or plain SQL, has inserted rows with theirs', async () => {
    const Note = notes({});
    const steps = numbered((schema) => {
      schema.createTable('notes', { id, a: text });
      schema.run('INSERT INTO notes (id) VALUES (1), (2)');
      schema.run("INSERT INTO notes (a) VALUES ('counted')");
    });
    const { rowsOf, sql, work } = await open({ components: [Note, ...steps], database: migrate });
    expect((await rowsOf(Note).create({})).id).toBe(4);
    await sql('INSERT INTO notes (id) VALUES (5), (6)');
    expect((await work.run(() => rowsOf(Note).create({}))).id).toBe(7);
  });

  test('a colon in a literal, a name or a comment is no parameter', async () => {
    let rows: unknown;
    const steps = numbered((schema) =>
      schema.run(async ({ query }) => {
        rows = await query(`SELECT 'it''s :id ?' AS "a:id", /* :id ? */ :id AS b -- :id`, {
          id: 'bound',
        });
      }),
    );
    await open({ components: steps, database: migrate });
    expect(rows).toEqual([{ 'a:id': "it's :id ?", b: 'bound' }]);
  });

  test.each([
    ['its index is dropped', (schema: Schema) => schema.dropIndex('notes', ['folderId'])],
    [
      'its column is altered',
      (schema: Schema) =>
        schema.alterColumn('notes', 'folderId', {
          ...keyTo('folders', 'cascade'),
          nullable: false,
        }),
    ],
    [
      'the table that it refers to is altered',
      (schema: Schema) => schema.alterColumn('folders', 'a', { ...text, length: 50 }),
    ],
    [
      'it is made anew',
      (schema: Schema) => {
        schema.alterColumn('notes', 'folderId', { type: 'integer', nullable: true });
        schema.alterColumn('notes', 'folderId', keyTo('folders', 'cascade'));
      },
    ],
  ])('a delete in a run step sets off a foreign key after %s', async (_, change) => {
    const steps = numbered(
      (schema) => {
        schema.createTable('folders', { id, a: text });
        schema.createTable('notes', { id, folderId: keyTo('folders', 'cascade') });
        schema.createTable('pins', { id, noteId: keyTo('notes', 'set null') });
        schema.addIndex('notes', ['folderId']);
        // Tables that are new can be filled in any order.
        schema.run('INSERT INTO pins (id, "noteId") VALUES (1, 1)');
        schema.run('INSERT INTO notes (id, "folderId") VALUES (1, 1), (2, 2)');
        schema.run('INSERT INTO folders (id) VALUES (1), (2)');
      },
      (schema) => {
        change(schema);
        schema.run('DELETE FROM folders WHERE id = 1');
      },
    );
    const { sql } = await open({ components: steps, database: migrate });
    expect((await sql('SELECT id FROM notes')).map((row: any) => Number(row.id))).toEqual([2]);
    expect(await sql('SELECT "noteId" FROM pins')).toEqual([{ noteId: null }]);
  });

  test('a table and a column can be renamed by case alone', async () => {
    const steps = numbered((schema) => {
      schema.createTable('notes', { id, a: text });
      schema.run("INSERT INTO notes (a) VALUES ('x')");
      schema.renameTable('notes', 'Notes');
      schema.renameColumn('Notes', 'a', 'A');
    });
    const { sql } = await open({ components: steps, database: migrate });
    expect(await tableNames(kind, sql)).toEqual(['Notes']);
    expect(await sql('SELECT * FROM "Notes"')).toMatchObject([{ A: 'x' }]);
  });

  test.each(['a generated migration', 'synchronize'])(
    'the links of a renamed class survive %s',
    async (way) => {
      const isMigrated = way !== 'synchronize';
      const first = isMigrated ? [await generated([Book])] : [];
      const before = await open({
        components: [Book, ...first],
        database: isMigrated ? migrate : {},
      });
      await before.rowsOf(Tag).createMany([{}, {}]);
      await before.rowsOf(Book).link((await before.rowsOf(Book).create({})).id, 'tags', [2]);
      const components = [
        Title,
        ...first,
        ...(isMigrated ? [await generated([Title, ...first])] : []),
      ];
      const { rowsOf, sql } = await open({ components, database: before.database });
      expect((await rowsOf(Title).get(1, { include: ['tags'] })).tags).toEqual([{ id: 2 }]);
      expect(await schemaOf(kind, sql)).toContain('ix_book_tags_tagId');
      expect((await open({ components, database: before.database })).logs).toEqual([]);
    },
  );

  test('filters find the values that SQL of your own has written', async () => {
    const Note = notes({ at: Field.datetime(), day: Field.date(), cost: Field.decimal() });
    const steps = numbered((schema) => {
      const cost = { type: 'decimal', precision: 38, scale: 2 } as const;
      schema.createTable('notes', { id, at: { type: 'datetime' }, day: { type: 'date' }, cost });
      schema.run(
        'INSERT INTO notes ("at", "day", cost) VALUES (CURRENT_TIMESTAMP, CURRENT_TIMESTAMP, 1.10 * 1.10 * 1.10)',
      );
    });
    const { rowsOf, sql } = await open({ components: [Note, ...steps], database: migrate });
    const rows = rowsOf(Note);
    const { day, cost } = await rows.get(1);
    expect(await rows.count({ day, cost })).toBe(1);
    expect(day).toMatch(/^[\d-]{10}$/);
    expect(cost).toBe('1.33');

    const zone = kind === 'postgres' ? 'Z' : '';
    for (const at of ['2020-01-01 10:00:00', '2021-01-01 10:00:00.123456']) {
      await sql(`INSERT INTO notes ("at", "day", cost) VALUES ('${at}${zone}', '2020-01-01', 0)`);
    }
    for (const { id: key, at } of await rows.list()) {
      const counts: Record<string, number> = {};
      for (const operator of ['eq', 'gte', 'lte', 'in', 'gt', 'lt', 'ne']) {
        counts[operator] = await rows.count({
          id: key,
          at: { [operator]: operator === 'in' ? [at] : at },
        });
      }
      expect(counts).toEqual({ eq: 1, gte: 1, lte: 1, in: 1, gt: 0, lt: 0, ne: 0 });
    }
  });
});

onEachDatabase(
  ({ open }) => {
    test('a migration that waits for an open reader lets other requests through, and then finishes', async () => {
      const Note = notes({});
      const steps = numbered(
        (schema) => schema.createTable('notes', { id }),
        (schema) => schema.addColumn('notes', 'a', text),
      );
      const { rowsOf, work, database } = await open({
        components: [Note, steps[0]],
        database: migrate,
      });
      const reading = deferred();
      const done = deferred();
      const reader = work.run(() =>
        rowsOf(Note)
          .count()
          .then(() => (reading.resolve(), done.promise)),
      );
      await reading.promise;

      const logs: string[] = [];
      const migrator = await migratorOf({
        components: steps,
        database: { url: database.url, waitTimeout: '2s' },
        log: { destination: { write: (line) => logs.push(line) } },
      });
      const migrating = migrator.run();
      await until(async () => (await rowsOf(Note).create({})) && logs.length > 0);
      expect(logs).toEqual([expect.stringContaining('waiting for a table')]);
      await rowsOf(Note).create({});
      done.resolve();
      await reader;
      expect(await migrating).toEqual(['2']);
    });
  },
  ['postgres', 'mariadb'],
);

onEachDatabase(
  ({ open, freshUrl, kind }) => {
    const steps = numbered(
      (schema) => {
        schema.createTable('notes', { id, a: text });
        schema.run("INSERT INTO notes (a) VALUES ('x'), ('x')");
      },
      (schema) => {
        schema.addColumn('notes', 'b', text);
        schema.run('CREATE INDEX CONCURRENTLY by_b ON notes (b)', 'DROP INDEX CONCURRENTLY by_b', {
          transaction: false,
        });
        schema.addIndex('notes', ['a'], { concurrently: true });
        schema.run("INSERT INTO notes (a) VALUES ('once')", "DELETE FROM notes WHERE a = 'once'");
      },
    );

    test('instances that start at once build indexes concurrently, take each step once, and can revert', async () => {
      const database = { url: await freshUrl(), ...migrate };
      const [{ sql }] = await Promise.all(
        [1, 2, 3].map(() => open({ components: steps, database })),
      );
      expect(await schemaOf(kind, sql)).toMatch(/by_b[^]*ix_notes_a/);
      expect(await sql('SELECT a FROM notes')).toHaveLength(3);
      expect(await (await migratorOf({ components: steps, database })).revert()).toEqual(['2']);
      expect(await schemaOf(kind, sql)).not.toMatch(/by_b|ix_notes_a/);
    });

    test('a concurrent build that fails leaves no invalid index, and the steps before it stand', async () => {
      const { sql, database } = await open({ components: [steps[0]], database: migrate });
      const unique = migration('2', (schema) => {
        schema.addColumn('notes', 'b', text);
        schema.addIndex('notes', ['a'], { unique: true, concurrently: true });
      });
      const migrator = await migratorOf({ components: [steps[0], unique], database });
      await expect(migrator.run()).rejects.toThrow(
        'These steps stand, and are skipped next time: addColumn(notes.b)',
      );
      await expect(migrator.revert()).rejects.toThrow('stopped midway while it was being applied');
      expect(await schemaOf(kind, sql)).not.toContain('uq_notes_a');
      await sql('DELETE FROM notes WHERE id = 1');
      expect(await migrator.run()).toEqual(['2']);
    });
  },
  ['postgres'],
);
