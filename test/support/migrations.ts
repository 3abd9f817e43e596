import { createMigrator, Field, Migration, Model, type AppOptions, type Schema } from 'tenonjs';
import { afterTest } from './apps.js';

export function migration(name: string, change: (schema: Schema) => void) {
  @Migration(name)
  class Step {
    change = change;
  }
  return Step;
}

export async function migratorOf(options: AppOptions) {
  const migrator = await createMigrator({ log: { level: 'silent' }, ...options });
  afterTest(() => migrator.close());
  return migrator;
}

/** A model of the table "notes" with these fields. */
export function notes(fields: Record<string, any>): new () => any {
  @Model({ table: 'notes' })
  class Note {
    @Field.id() id!: number;
  }
  for (const [name, field] of Object.entries(fields)) field(Note.prototype, name);
  return Note;
}
