import { Field, type Schema } from 'tenonjs';
import { bootError, inMemory } from '../support/apps.js';
import { onEachDatabase } from '../support/databases.js';
import { migration, migratorOf, notes } from '../support/migrations.js';
import { schemaOf } from '../support/schemas.js';

const id = { type: 'integer', primary: true, generated: true } as const;
const number = { type: 'integer', nullable: true } as const;

const first = migration('1', (schema) => {
  schema.createTable('notes', { id, size: number });
  schema.addIndex('notes', ['size']);
});

test.each<[string, (schema: Schema) => void]>([
  ['This deletes the table old', (schema) => schema.createTable('old', { id })],
  [
    'This fails if notes.size holds values',
    (schema) => schema.alterColumn('notes', 'size', { type: 'date' }),
  ],
])('a generated migration warns: %s', async (warning, change) => {
  const Note = notes({ size: Field.integer({ optional: true, index: true }) });
  const components = [Note, first, migration('2', change)];
  const next = await (await migratorOf({ components, database: inMemory })).generate('next');
  expect(next!.warnings).toEqual([expect.stringContaining(warning)]);
  expect(next!.source).toContain(`// ${warning}`);
});

onEachDatabase(({ open, kind }) => {
  /** Applies the first migration, stores a size and a null, and gives a migrator with a second one. */
  async function withSecond(change: (schema: Schema) => void) {
    const { sql, database } = await open({
      components: [first],
      database: { synchronize: false, migrate: true },
    });
    await sql('INSERT INTO notes (size) VALUES (7), (NULL)');
    const migrator = await migratorOf({ components: [first, migration('2', change)], database });
    return { sql, database, migrator };
  }

  test.each<[string, (schema: Schema) => void]>([
    ['table', (schema) => schema.dropTable('notes')],
    ['column', (schema) => schema.dropColumn('notes', 'size')],
  ])('reverting the drop of a %s brings its index back', async (_, change) => {
    const { sql, migrator } = await withSecond(change);
    await migrator.run();
    expect(await schemaOf(kind, sql)).not.toContain('ix_notes_size');
    await migrator.revert();
    expect(await schemaOf(kind, sql)).toContain('ix_notes_size');
  });

  test('an integer column becomes text, and keeps its values', async () => {
    const { sql, migrator } = await withSecond((schema) =>
      schema.alterColumn('notes', 'size', { type: 'string', length: 20, nullable: true }),
    );
    await migrator.run();
    expect(await sql('SELECT size FROM notes ORDER BY id')).toEqual([
      { size: '7' },
      { size: null },
    ]);
  });

  test('a column with nulls and no default cannot become required', async () => {
    const { migrator } = await withSecond((schema) =>
      schema.alterColumn('notes', 'size', { type: 'integer' }),
    );
    await expect(migrator.run()).rejects.toThrow('some rows have no value in it');
  });

  test('a table cannot be dropped while a foreign key refers to it', async () => {
    const { sql, migrator } = await withSecond((schema) => schema.dropTable('notes'));
    await sql('CREATE TABLE pins (note bigint, FOREIGN KEY (note) REFERENCES notes (id))');
    await expect(migrator.run()).rejects.toThrow('It has changed nothing.');
    expect(await sql('SELECT id FROM notes')).toHaveLength(2);
  });

  test('an older version of the app cannot revert a migration that it lacks', async () => {
    const { migrator, database } = await withSecond((schema) =>
      schema.addColumn('notes', 'b', number),
    );
    await migrator.run();
    const older = await migratorOf({ components: [first], database });
    await expect(older.revert()).rejects.toThrow('The last migration, 2, is not part of this app.');
  });

  test('synchronize stops the boot if stored rows break a new unique index', async () => {
    const Note = notes({ size: Field.integer() });
    const { rowsOf, database } = await open({ components: [Note] });
    await rowsOf(Note).createMany([{ size: 1 }, { size: 1 }]);
    const { message } = await bootError({
      components: [notes({ size: Field.integer({ unique: true }) })],
      database,
    });
    expect(message).toContain('Correct the data, or write a migration that does.');
    expect(await rowsOf(Note).count()).toBe(2);
  });
});
