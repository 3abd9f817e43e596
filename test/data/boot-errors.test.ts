// A model, a repository or a migration that could never work stops the boot.
import {
  Field,
  Migration,
  Model,
  Repository,
  RepositoryFor,
  Singleton,
  type Schema,
} from 'tenonjs';
import { bootError, inMemory } from '../support/apps.js';
import { migration, migratorOf, notes } from '../support/migrations.js';

const id = { type: 'integer', primary: true, generated: true } as const;
const text = { type: 'string' } as const;
const createNotes = migration('1', (schema) => schema.createTable('notes', { id, text }));

async function bootMessage(...components: any[]) {
  return (await bootError({ components, database: inMemory })).message;
}

describe('a stored model', () => {
  @Model()
  class Unstored {}

  test.each<[string, Record<string, unknown>]>([
    ['has the column name "a b"', { a: Field.string({ column: 'a b' }) }],
    ['shares the column "A"', { a: Field.string(), b: Field.string({ column: 'A' }) }],
    ['is a second Field.version()', { a: Field.version(), b: Field.version() }],
    ['is a file, which a table cannot hold', { a: Field.file() }],
    ['cannot be unique or indexed', { a: Field.json({ index: true }) }],
    ['does not lead to a model with a table', { a: Field.integer({ references: () => Unstored }) }],
  ])('is rejected when a field %s', async (reason, fields) => {
    expect(await bootMessage(notes(fields))).toContain(reason);
  });

  test('needs a primary key', async () => {
    @Model({ table: 'keyless' })
    class Keyless {
      @Field.string() name!: string;
    }
    expect(await bootMessage(Keyless)).toContain('has a table but no primary key');
  });

  test('needs a table name that is safe in SQL', async () => {
    @Model({ table: 'a"b' })
    class Quoted {
      @Field.id() id!: number;
    }
    expect(await bootMessage(Quoted)).toContain('has the table name');
  });

  test('cannot share its table with another model, even in another case', async () => {
    @Model({ table: 'NOTES' })
    class Memo {
      @Field.id() id!: number;
    }
    expect(await bootMessage(notes({}), Memo)).toContain('both have the table "NOTES"');
  });

  test('cannot refer to a model in another database', async () => {
    @Model({ table: 'entries', database: 'audit' })
    class Entry {
      @Field.id() id!: number;
    }
    const { message } = await bootError({
      components: [notes({ entryId: Field.integer({ references: () => Entry }) })],
      database: inMemory,
      databases: { audit: inMemory },
    });
    expect(message).toContain('leads to a model in another database');
  });
});

describe('a repository', () => {
  test('cannot be injected without its model', async () => {
    @Singleton()
    class Shelf {
      constructor(readonly rows: Repository<object>) {}
    }
    expect(await bootMessage(Shelf)).toContain('is injected without saying for which model');
  });

  test('for a model that an import cycle has left undefined is reported', async () => {
    @RepositoryFor(undefined as never)
    class Orphan {}
    expect(await bootMessage(Orphan)).toContain('something that is not a class');
  });
});

describe('a migration', () => {
  test.each<[string, (schema: Schema) => void]>([
    ['which an earlier one has already made', (schema) => schema.createTable('notes', { id })],
    ["is kept for Tenon's own tables", (schema) => schema.createTable('tenon_mine', { id })],
    ['primary key of notes cannot be changed', (schema) => schema.addColumn('notes', 'key', id)],
    ['primary key of notes cannot be changed', (schema) => schema.alterColumn('notes', 'id', text)],
    [
      'is only for a unique index',
      (schema) => schema.addIndex('notes', ['id'], { whereNull: 'text' }),
    ],
    ['has no plain index on text', (schema) => schema.dropIndex('notes', ['text'])],
    [
      'has no unique index on text',
      (schema) => schema.dropIndex('notes', ['text'], { unique: true }),
    ],
  ])('with an impossible step gives the error: %s', async (reason, change) => {
    expect(await bootMessage(createNotes, migration('2', change))).toContain(reason);
  });

  test.each([
    ['1', 'another one is also named 1'],
    ['add notes', 'its name is not up to 200 letters'],
  ])('cannot be named "%s"', async (name, reason) => {
    expect(
      await bootMessage(
        createNotes,
        migration(name, () => undefined),
      ),
    ).toContain(reason);
  });

  test('needs the database that it names', async () => {
    @Migration('1', { database: 'audit' })
    class Audit {
      change() {}
    }
    expect(await bootMessage(Audit)).toContain('needs the database "audit"');
  });

  test.each([
    ['1', '!!!', 'A migration needs a title'],
    ['initial', 'next', 'would run before initial'],
  ])('after "%s" is not generated with the title "%s"', async (latest, title, reason) => {
    const migrator = await migratorOf({
      components: [migration(latest, () => undefined)],
      database: inMemory,
    });
    await expect(migrator.generate(title, { allowEmpty: true })).rejects.toThrow(reason);
  });
});
