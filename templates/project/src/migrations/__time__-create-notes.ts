import { Migration, type Schema } from 'tenonjs';

@Migration('__time__-create-notes')
export class CreateNotes__time__ {
  change(schema: Schema): void {
    schema.createTable('notes', {
      id: { type: 'integer', primary: true, generated: true },
      title: { type: 'string' },
      body: { type: 'string', nullable: true },
      createdAt: { type: 'datetime' },
      updatedAt: { type: 'datetime' },
    });
  }
}
