import { createMigrator, Field, Model } from 'tenonjs';

@Model({ table: 'notes' })
class Note {
  @Field.id() id!: number;
  @Field.string() text!: string;
}

const migrator = await createMigrator({ components: [Note], database: { url: 'sqlite:./app.db' } });
await migrator.generate('create notes', { folder: 'src/migrations' });
await migrator.close();

import { Migration, type Schema } from 'tenonjs';

@Migration('20260301093000-note-lengths')
export class NoteLengths {
  change(schema: Schema): void {
    schema.renameColumn('notes', 'text', 'body');
    schema.addColumn('notes', 'size', { type: 'integer', nullable: true });
    schema.run('UPDATE notes SET "size" = LENGTH("body")', () => undefined);
    schema.alterColumn('notes', 'size', { type: 'integer' });
    schema.addIndex('notes', ['size']);
  }
}

process.exit(0);
export {};
