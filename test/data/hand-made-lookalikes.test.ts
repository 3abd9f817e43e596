// Hand-made objects that a schema change could take for Tenon's own, or overlook.
import { Field, Model, type Schema } from 'tenonjs';
import { onEachDatabase } from '../support/databases.js';
import { migration, migratorOf, notes } from '../support/migrations.js';
import { HAND_TYPES, schemaOf, triggerSql } from '../support/schemas.js';

const id = { type: 'integer', primary: true, generated: true } as const;
const number = { type: 'integer', nullable: true } as const;
const key = { ...number, references: 'owners.id' } as const;

@Model({ table: 'owners' })
class Owner {
  @Field.id() id!: number;
}

const ownersAndNotes = (ownerId: object) => (schema: Schema) => {
  schema.createTable('owners', { id });
  schema.createTable('notes', { id, a: number, b: number, ownerId: { ...key, ...ownerId } });
};

onEachDatabase(({ open, kind }) => {
  const types = HAND_TYPES[kind];

  /** `migrate` adds one more migration, and runs it. */
  async function handMade(...statements: string[]) {
    const { sql, database } = await open({ database: { synchronize: false } });
    for (const statement of statements) await sql(statement);
    const components: any[] = [];
    const migrate = async (change: (schema: Schema) => void, settings = {}) => {
      components.push(migration(String(components.length + 1), change));
      const migrator = await migratorOf({ components, database: { ...database, ...settings } });
      await migrator.run();
      return migrator;
    };
    const synchronize = (...models: any[]) =>
      open({ components: models, database: { ...database, synchronize: true } });
    const column = async (query: string) =>
      (await sql(query)).map((row: any) => Object.values(row)[0]?.toString());
    return { sql, column, migrate, synchronize, schema: () => schemaOf(kind, sql) };
  }

  test('reverting leaves a table and a column that the migrations only took over', async () => {
    const { migrate, column, schema } = await handMade(
      `CREATE TABLE notes (id ${types.id}, a ${types.integer}, b ${types.integer})`,
      'INSERT INTO notes (a, b) VALUES (1, 2)',
    );
    await migrate((steps) => steps.createTable('notes', { id, a: number }));
    const migrator = await migrate((steps) => {
      steps.addColumn('notes', 'b', number);
      steps.addColumn('notes', 'fresh', number);
    });
    expect(await migrator.revert(2)).toHaveLength(2);
    expect(await column('SELECT a + b FROM notes')).toEqual(['3']);
    expect(await schema()).not.toContain('fresh');
  });

  test('a longer text keeps its hand-made default and its nulls', async () => {
    const { sql, migrate, column } = await handMade(
      `CREATE TABLE notes (id ${types.id}, a ${types.short} DEFAULT 'live')`,
      'INSERT INTO notes (a) VALUES (NULL)',
    );
    const text = { type: 'string', length: 40, default: 'draft' } as const;
    await migrate((steps) => steps.createTable('notes', { id, a: text }));
    await migrate((steps) => steps.alterColumn('notes', 'a', { ...text, length: 80 }));
    await sql('INSERT INTO notes (id) VALUES (9)');
    expect(await column('SELECT a FROM notes ORDER BY id')).toEqual([undefined, 'live']);
  });

  test('a hand-made key is not replaced by one that lacks its ON UPDATE', async () => {
    const { migrate, schema } = await handMade(
      `CREATE TABLE owners (id ${types.id})`,
      `CREATE TABLE notes (id ${types.id}, a ${types.integer}, b ${types.integer}, "ownerId" ${types.integer},
        FOREIGN KEY ("ownerId") REFERENCES owners (id) ON UPDATE CASCADE)`,
    );
    await migrate(ownersAndNotes({}));
    await expect(
      migrate((steps) => steps.alterColumn('notes', 'ownerId', { ...key, onDelete: 'cascade' })),
    ).rejects.toThrow('made by hand');
    expect(await schema()).toContain('ON UPDATE CASCADE');
  });

  test('a delete sets off the foreign key as it is at that step', async () => {
    const { sql, migrate, column } = await handMade();
    await migrate(ownersAndNotes({ onDelete: 'set null' }));
    await sql('INSERT INTO owners (id) VALUES (1)');
    await sql('INSERT INTO notes ("ownerId") VALUES (1)');
    await migrate((steps) => {
      steps.run('DELETE FROM owners');
      steps.alterColumn('notes', 'ownerId', { ...key, onDelete: 'cascade' });
    });
    expect(await column('SELECT "ownerId" FROM notes')).toEqual([undefined]);
  });

  test('a unique index over live rows can be dropped from under a foreign key', async () => {
    const { migrate, schema } = await handMade();
    const options = { unique: true, whereNull: 'b' };
    await migrate((steps) => {
      ownersAndNotes({})(steps);
      steps.addIndex('notes', ['ownerId'], options);
    });
    await migrate((steps) => steps.dropIndex('notes', ['ownerId'], options));
    expect(await schema()).not.toContain('uq_notes');
  });

  test("only a trigger's or an index's own names count as its use or its repair", async () => {
    const { sql, migrate } = await handMade(`CREATE TABLE log (a ${types.integer})`);
    await migrate(ownersAndNotes({}));
    for (const statement of triggerSql(kind, 'copy', 'log', 'UPDATE notes SET b = NEW.a')) {
      await sql(statement);
    }
    await sql('CREATE INDEX totals ON notes (id, "ownerId")');
    await migrate((steps) => steps.dropColumn('notes', 'a'));
    const dropKey = (steps: Schema) => {
      steps.dropColumn('notes', 'ownerId');
      steps.run('SELECT 1 AS subtotals');
    };
    await expect(migrate(dropKey)).rejects.toThrow('index totals');
  });

  test('a migration that only swaps two names runs, although synchronize is on', async () => {
    const { sql, migrate, column } = await handMade();
    await migrate(ownersAndNotes({}));
    await sql('INSERT INTO notes (a, b) VALUES (1, 2)');
    const swap = (steps: Schema) => {
      for (const [from, to] of ['ac', 'ba', 'cb']) steps.renameColumn('notes', from, to);
    };
    await migrate(swap, { synchronize: true });
    expect(await column('SELECT a FROM notes')).toEqual(['2']);
  });

  describe('synchronize', () => {
    test('keeps an index whose name ends in a date', async () => {
      const { synchronize, schema } = await handMade(
        `CREATE TABLE notes (id ${types.id}, a ${types.integer})`,
        'CREATE UNIQUE INDEX uq_notes_a_20240115 ON notes (a)',
      );
      await synchronize(notes({ a: Field.integer({ optional: true }) }));
      expect(await schema()).toContain('uq_notes_a_20240115');
    });

    test("ends the cascade of a field that is removed, and keeps the field's values", async () => {
      const { sql, synchronize, column } = await handMade();
      const ownerId = Field.integer({
        optional: true,
        references: () => Owner,
        onDelete: 'cascade',
      });
      await synchronize(notes({ ownerId }));
      await sql('INSERT INTO owners (id) VALUES (1)');
      await sql('INSERT INTO notes ("ownerId") VALUES (1)');
      await synchronize(notes({}), Owner);
      await sql('DELETE FROM owners');
      expect(await column('SELECT "ownerId" FROM notes')).toEqual(['1']);
    });

    test('stops at what looks like a renamed field with data', async () => {
      const { sql, synchronize } = await handMade();
      await synchronize(notes({ nick: Field.string({ optional: true }) }));
      await sql("INSERT INTO notes (nick) VALUES ('kept')");
      await expect(synchronize(notes({ alias: Field.string({ optional: true }) }))).rejects.toThrow(
        "renameColumn('notes', 'nick'",
      );
    });
  });

  if (kind !== 'mariadb') {
    test.each(['(a) where b = 1', '(a, abs(b))'])(
      'a unique index on %s does not pass for one on the column',
      async (definition) => {
        const { sql, migrate } = await handMade();
        await migrate(ownersAndNotes({}));
        await sql(`CREATE UNIQUE INDEX by_hand ON notes ${definition}`);
        await migrate((steps) => steps.addIndex('notes', ['a'], { unique: true }));
        await expect(sql('INSERT INTO notes (a, b) VALUES (1, 2), (1, 3)')).rejects.toMatchObject({
          status: 409,
        });
      },
    );
  }

  if (kind === 'postgres') {
    test('a run step leaves the counter of a table that it adds nothing to', async () => {
      const { sql, migrate, column } = await handMade();
      await migrate(ownersAndNotes({}));
      await sql('INSERT INTO owners VALUES (2147483647)');
      await migrate((steps) => steps.run('SELECT 1'));
      expect(await column('INSERT INTO owners DEFAULT VALUES RETURNING id')).toEqual(['1']);
    });

    test("a column that a trigger's arguments name is not renamed", async () => {
      const { migrate } = await handMade(
        'CREATE TABLE notes (id bigserial PRIMARY KEY, a text, words tsvector)',
        `CREATE TRIGGER search BEFORE INSERT ON notes FOR EACH ROW
         EXECUTE FUNCTION tsvector_update_trigger(words, 'pg_catalog.english', a)`,
      );
      await migrate((steps) =>
        steps.createTable('notes', { id, a: { type: 'string', nullable: true } }),
      );
      await expect(migrate((steps) => steps.renameColumn('notes', 'a', 'b'))).rejects.toThrow(
        'trigger search',
      );
    });
  }

  if (kind === 'sqlite') {
    test.each([
      [
        'CREATE VIEW by_hand AS SELECT "a" FROM notes',
        (steps: Schema) => steps.dropColumn('notes', 'a'),
      ],
      [
        "CREATE VIRTUAL TABLE by_hand USING fts5(a, content='notes')",
        (steps: Schema) => steps.renameTable('notes', 'memos'),
      ],
    ])('%s is not broken', async (statement, change) => {
      const { sql, migrate } = await handMade();
      await migrate(ownersAndNotes({}));
      await sql(statement);
      await expect(migrate(change)).rejects.toThrow('by_hand');
    });

    test("converting a run step's values sets off no trigger, and changes no day", async () => {
      const { sql, migrate, column, schema } = await handMade();
      await migrate((steps) => steps.createTable('notes', { id, day: { type: 'date' } }));
      await sql(
        "CREATE TRIGGER frozen BEFORE UPDATE ON notes BEGIN SELECT RAISE(ABORT, 'no'); END",
      );
      await migrate((steps) =>
        steps.run("INSERT INTO notes (day) VALUES ('2026-03-01T23:30:00-05:00'), ('2026-02-31')"),
      );
      expect(await column('SELECT day FROM notes')).toEqual(['2026-03-01', '2026-02-31']);
      expect(await schema()).toContain('frozen');
    });
  }
});
