import { createMigrator, Field, Migration, Model, type AppOptions, type Schema } from 'tenonjs';
import ts from 'typescript';
import { afterTest, inMemory } from './apps.js';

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

/** The class in a generated source. */
function load(source: string) {
  const { outputText } = ts.transpileModule(source, {
    compilerOptions: { module: ts.ModuleKind.CommonJS, experimentalDecorators: true },
  });
  const exports = {};
  new Function('exports', 'require', outputText)(exports, () => ({ Migration }));
  return Object.values(exports)[0] as new () => object;
}

/** The next migration of these models and migrations, as a class. */
export const generated = async (components: any[]) =>
  load((await (await migratorOf({ components, database: inMemory })).generate('next'))!.source);
