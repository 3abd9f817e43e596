import {
  Body,
  createApp,
  Field,
  Header,
  Model,
  Param,
  Query,
  RequestContext,
  Resource,
  Route,
} from 'tenonjs';

@Model()
class Note {
  @Field.string() text!: string;
}

@Resource('/notes')
class NoteResource {
  @Route.get('/:id', { returns: Note })
  show(@Param('id') id: number, @Header('accept-language') language?: string): Note {
    return { text: `Note ${id} in ${language ?? 'en'}` };
  }

  @Route.get('/search', { returns: [Note] })
  search(@Query('tag', Field.array(Field.string(), { default: [] })) tags: string[]): Note[] {
    return tags.map((text) => ({ text }));
  }

  @Route.post('/', { status: 201 })
  create(@Body() note: Note, context: RequestContext): Note {
    context.setHeader('location', context.urlFor('note.show', { id: 1 }));
    return note;
  }
}

const hello = Route.get(
  '/hello/:name',
  { query: { times: Field.integer({ min: 1, max: 9, default: 1 }) } },
  ({ params, query }) => `Hello, ${params.name}! `.repeat(query.times),
);

import express from 'express';

const legacy = express.Router().get('/ping', (_, res) => void res.send('pong'));

const app = await createApp({
  components: [NoteResource],
  routes: [hello, Route.mount('/legacy', legacy)],
  middleware: [express.static('public')],
});

process.exit(0);
export {};
