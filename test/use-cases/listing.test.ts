import {
  Field,
  Invoker,
  Listing,
  Model,
  Param,
  Repository,
  Resource,
  UseCase,
  type ListSelection,
} from 'tenonjs';
import { inMemory, serve } from '../support/apps.js';

@Model({ table: 'notes' })
class Note {
  @Field.id() id!: number;
  @Field.integer() stars!: number;
}

@UseCase({ model: Note, transaction: false })
class FindNotes {
  constructor(private readonly notes: Repository<Note>) {}

  async execute(
    @Listing(Note) asked: ListSelection<Note>,
    @Param('most', Field.integer({ default: 9 })) limit: number,
  ) {
    return (await this.notes.list({ ...asked, limit })).map(({ id }) => id);
  }
}

@Resource('/notes', { useCases: { 'GET /': FindNotes } })
class NoteResource {}

test("a use case takes a client's filters and sort beside its own parameters, and a caller's", async () => {
  const { get, app } = await serve({ components: [NoteResource], database: inMemory });
  const invoker = app.get(Invoker);
  for (const stars of [1, 2, 3, 4]) await invoker.crud(Note).create({ stars });
  expect((await get('/notes?stars__lt=4&sort=-stars&most=2')).body).toEqual([3, 2]);
  expect((await get('/notes?strs=1')).status).toBe(400);
  expect(await invoker.invoke(FindNotes)).toEqual([1, 2, 3, 4]);
  expect(await invoker.invoke(FindNotes, { listing: { where: { stars: 2 } } })).toEqual([2]);
  expect((app.openapi().paths['/notes'].get.parameters as any[]).map(({ name }) => name)).toEqual(
    expect.arrayContaining(['most', 'sort', 'stars__lt']),
  );
});
