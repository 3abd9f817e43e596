// Random migrations run on tables that were made by hand, with a failure injected at one statement after another.
import fc from 'fast-check';
import type { Schema } from 'tenonjs';
import { onEachDatabase } from '../support/databases.js';
import { migration, migratorOf } from '../support/migrations.js';
import { HAND_TYPES, schemaOf, tableNames, triggerSql } from '../support/schemas.js';

const id = { type: 'integer', primary: true, generated: true } as const;
const text = { type: 'string', length: 40, nullable: true } as const;
const number = { type: 'integer', nullable: true } as const;

const first = migration('1', (schema) => {
  schema.createTable('parents', { id });
  schema.createTable('notes', { id, title: text, spare: text, size: number, handKey: number });
  schema.addColumn('notes', 'ownKey', { ...number, references: 'parents.id', onDelete: 'cascade' });
  schema.addIndex('notes', ['ownKey']);
});

/** Each change is used at most once. `names` has what earlier ones have renamed or dropped. */
const CHANGES: Record<
  string,
  (schema: Schema, names: { parents: string; spare?: string }) => void
> = {
  'add a table': (schema) => schema.createTable('fresh', { id }),
  'add a table that is there': (schema) => schema.createTable('legacy', { id }),
  'add a column': (schema) => schema.addColumn('notes', 'added', { type: 'integer', default: 7 }),
  'add a column that is there': (schema) => schema.addColumn('notes', 'extra', text),
  'add a foreign key': (schema, { parents }) =>
    schema.addColumn('notes', 'newKey', { ...number, references: `${parents}.id` }),
  'add and drop an index that is there': (schema) => {
    schema.addIndex('notes', ['size']);
    schema.dropIndex('notes', ['size']);
  },
  'index a hand-made key': (schema) => schema.addIndex('notes', ['handKey']),
  'add a unique index': (schema) => schema.addIndex('notes', ['title', 'size'], { unique: true }),
  'drop the index of a key': (schema) => schema.dropIndex('notes', ['ownKey']),
  'change what a key does': (schema, { parents }) =>
    schema.alterColumn('notes', 'ownKey', {
      ...number,
      references: `${parents}.id`,
      onDelete: 'set null',
    }),
  'require a hand-made key': (schema) =>
    schema.alterColumn('notes', 'handKey', { type: 'integer' }),
  'require a checked column': (schema) => schema.alterColumn('notes', 'size', { type: 'bigint' }),
  'widen a column': (schema) => schema.alterColumn('notes', 'title', { ...text, length: 80 }),
  'fill nulls': (schema, { spare }) => {
    if (spare) {
      schema.alterColumn('notes', spare, { type: 'string', length: 60, default: 'filled' });
    }
  },
  'rename a column': (schema, names) => {
    if (names.spare) schema.renameColumn('notes', names.spare, (names.spare = 'renamed'));
  },
  'drop a column': (schema, names) => {
    if (names.spare) schema.dropColumn('notes', names.spare);
    names.spare = undefined;
  },
  'rename a table': (schema, names) =>
    schema.renameTable(names.parents, (names.parents = 'owners')),
  'move rows': (schema) => {
    schema.createTable('archive', { id: { type: 'integer', primary: true }, word: text });
    schema.run(async ({ query }) => {
      await query('INSERT INTO archive SELECT id, word FROM legacy WHERE id = 1');
      await query('DELETE FROM legacy WHERE id = 1');
    });
  },
  'count up': (schema) => schema.run('UPDATE tally SET total = total + 1'),
};

const NOTES = [
  { title: 'a', spare: 'one', size: '1', handKey: '1', ownKey: '1', extra: 'x' },
  { title: 'b', size: '2', handKey: '2', ownKey: '2', extra: 'y' },
];

/** A logger that makes the statement with this number fail, counting those that write. */
function failingAt(number: number) {
  let seen = 0;
  const logQuery = (sql: string) => {
    if (/^\s*(CREATE|ALTER|DROP|INSERT|UPDATE|DELETE)/.test(sql) && seen++ === number) {
      throw new Error('It was injected.');
    }
  };
  return { logQuery, logQueryError() {}, logSchemaBuild() {}, log() {} };
}

onEachDatabase(({ open, kind }) => {
  const types = HAND_TYPES[kind];
  const HAND_MADE = [
    `CREATE TABLE parents (id ${types.id})`,
    `CREATE TABLE legacy (id ${types.id}, word ${types.short})`,
    `CREATE TABLE tally (total ${types.integer}, title ${types.text})`,
    `CREATE TABLE notes (id ${types.id}, title ${types.short} DEFAULT 'hand_default', spare ${types.short},
      "size" ${types.integer} CHECK ("size" <> 4242), "handKey" ${types.integer}, extra ${types.short},
      hand_computed ${types.integer} GENERATED ALWAYS AS (LENGTH(extra)) STORED,
      CONSTRAINT hand_key FOREIGN KEY ("handKey") REFERENCES parents (id))`,
    'CREATE INDEX hand_index ON notes ("size")',
    'CREATE VIEW hand_view AS SELECT title, "size" FROM notes',
    'INSERT INTO parents (id) VALUES (1), (2)',
    "INSERT INTO legacy (word) VALUES ('moved'), ('stays')",
    'INSERT INTO tally (total) VALUES (0)',
    `INSERT INTO notes (title, spare, "size", "handKey", extra) VALUES ('a', 'one', 1, 1, 'x'), ('b', NULL, 2, 2, 'y')`,
    ...triggerSql(kind, 'hand_trigger', 'notes', 'INSERT INTO tally (title) VALUES (NEW.title)'),
  ];

  async function prepare(changes: string[]) {
    const { sql, database, app } = await open({ database: { synchronize: false } });
    for (const statement of HAND_MADE) await sql(statement);
    const second = migration('2', (schema) => {
      const names = { parents: 'parents', spare: 'spare' };
      for (const change of changes) CHANGES[change](schema, names);
    });
    const migrate = async (components: any[], options = {}) => {
      const migrator = await migratorOf({ components, database: { ...database, options } });
      const outcome = await migrator.run().then(
        () => 'applied',
        ({ message }) => message,
      );
      await migrator.close();
      return outcome;
    };
    expect(await migrate([first])).toBe('applied');
    await sql('UPDATE notes SET "ownKey" = id');
    const state = async () => {
      const rows: Record<string, any[]> = {};
      for (const table of await tableNames(kind, sql)) {
        rows[table] = await sql(`SELECT * FROM "${table}" ORDER BY 1`);
      }
      return { schema: await schemaOf(kind, sql), rows };
    };
    return { app, sql, state, attempt: (options?: object) => migrate([first, second], options) };
  }

  function expectNothingLost({ schema, rows }: any, changes: string[]) {
    for (const object of [
      'hand_default',
      '4242',
      'hand_computed',
      'hand_key',
      'hand_index',
      'hand_view',
      'hand_trigger',
    ]) {
      expect(schema).toContain(object);
    }
    const words = [...rows.legacy, ...(rows.archive ?? [])].map(({ word }) => word);
    expect(words.sort()).toEqual(['moved', 'stays']);
    expect(rows.parents ?? rows.owners).toHaveLength(2);
    const notes = rows.notes.map(({ renamed, spare, ...rest }: any) => ({
      ...Object.fromEntries(Object.entries(rest).map(([name, value]) => [name, String(value)])),
      spare: renamed ?? spare ?? (changes.includes('drop a column') ? 'one' : undefined),
    }));
    expect(notes).toMatchObject(NOTES);
  }

  test('no failure loses a value or a hand-made object, its message is true, and the next attempts finish the work', async () => {
    const migrations = fc.shuffledSubarray(Object.keys(CHANGES), { minLength: 3, maxLength: 7 });
    const property = fc.asyncProperty(migrations, async (changes) => {
      const undisturbed = await prepare(changes);
      expect(await undisturbed.attempt()).toBe('applied');

      const { app, sql, state, attempt } = await prepare(changes);
      let before = await state();
      let outcome = '';
      for (let statement = 0; outcome !== 'applied'; statement++) {
        outcome = await attempt({ logger: failingAt(statement) });
        expect(outcome).toMatch(/^applied$|It was injected/);
        const current = await state();
        expectNothingLost(current, changes);
        if (outcome.includes('changed nothing')) expect(current).toEqual(before);
        before = current;
      }
      // MariaDB drops a key's own index when another can serve, but not one that an undo has made again.
      const comparable = ({ schema, rows }: any) => [
        schema.replace(/.* KEY `hand_key` .*\n/, ''),
        rows,
      ];
      expect(comparable(await state())).toEqual(comparable(await undisturbed.state()));
      expect(await sql('SELECT * FROM hand_view')).toHaveLength(2);
      await Promise.all([app.close(), undisturbed.app.close()]);
    });
    const numRuns = Number(process.env.PROPERTY_RUNS ?? 6);
    const examples = [[Object.keys(CHANGES)] as [string[]]];
    await fc.assert(property, { seed: 18, numRuns, examples, endOnFailure: true });
  });
});
