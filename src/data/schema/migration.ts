import { markComponent } from '../../container/index.js';
import { messageOf, MetadataKey, type Class, type ProblemList } from '../../core/index.js';
import { DEFAULT_DATABASE } from '../settings.js';
import { copySnapshot, type Snapshot } from './definitions.js';
import { SchemaRecorder, type Schema } from './schema.js';
import type { Step } from './steps.js';

type MigrationClass = new () => { change(schema: Schema): void };

const MIGRATION = new MetadataKey<{ name: string; database: string }>('migration');

const MIGRATION_NAME = /^[\w.-]{1,200}$/;

/**
 * Marks a class as a migration. Migrations run once each, in the order of their names.
 *
 * @example
 * @Migration('20260301093000-add-note')
 * export class AddNote {
 *   change(schema: Schema): void {
 *     schema.addColumn('products', 'note', { type: 'string', nullable: true });
 *   }
 * }
 */
export function Migration(
  name: string,
  { database = DEFAULT_DATABASE }: { readonly database?: string } = {},
): (target: MigrationClass) => void {
  return (target) => {
    markComponent(target);
    MIGRATION.set(target, { name, database });
  };
}

export const migrationMetadata = (target: Class): { name: string; database: string } | undefined =>
  MIGRATION.get(target);

export interface RecordedMigration {
  readonly name: string;
  readonly up: readonly Step[];
  readonly down: readonly Step[];
  readonly before: Snapshot;
  readonly after: Snapshot;
}

/** One database's migrations in order, and the schema that they add up to. */
export interface History {
  readonly migrations: readonly RecordedMigration[];
  readonly snapshot: Snapshot;
}

export function recordHistory(
  components: readonly Class[],
  database: string,
  problems: ProblemList,
): History {
  let snapshot: Snapshot = new Map();
  const found = components
    .flatMap((target) => {
      const metadata = MIGRATION.get(target);
      return metadata?.database === database ? { target, name: metadata.name } : [];
    })
    .sort((a, b) => (a.name < b.name ? -1 : 1));
  const migrations = found.map(({ target, name }, index) => {
    const before = snapshot;
    snapshot = copySnapshot(before);
    const recorder = new SchemaRecorder(snapshot);
    try {
      if (!MIGRATION_NAME.test(name)) {
        throw new Error(
          'its name is not up to 200 letters, digits, dots, hyphens and underscores.',
        );
      }
      if (name === found[index - 1]?.name) throw new Error(`another one is also named ${name}.`);
      const result = (new target() as { change(schema: Schema): unknown }).change(recorder);
      if (result instanceof Promise) {
        throw new Error('change() is async. Put what has to wait into schema.run().');
      }
    } catch (error) {
      problems.at(
        { class: target.name },
        'TENON_INVALID_MIGRATION',
        `is not a valid migration: ${messageOf(error)}`,
        'Correct it.',
      );
    }
    const { up, inverses } = recorder;
    return { name, up, down: inverses.toReversed().flat(), before, after: snapshot };
  });
  return { migrations, snapshot };
}
