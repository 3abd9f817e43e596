import {
  Body,
  Cookie,
  Field,
  Header,
  Model,
  Param,
  Query,
  RequestContext,
  Resource,
  Route,
} from 'tenonjs';
import { bootProblems, serve } from '../../support/apps.js';

@Model()
class Search {
  @Field.string() q!: string;
  @Field.integer({ default: 10 }) limit!: number;
}

@Resource('/')
class Inputs {
  @Route.get('/flag')
  flag(@Query('active') active: boolean) {
    return { active };
  }
  @Route.get('/ids')
  ids(@Query('id', Field.array(Field.integer())) ids: number[]) {
    return ids;
  }
  @Route.get('/typed')
  typed(
    @Query('n') n: number,
    @Query('at') at: Date,
    @Query('below', Field.integer({ default: 5 })) below: number,
  ) {
    return { n, at, below };
  }
  @Route.get('/search')
  search(@Query() search: Search) {
    return search;
  }
  @Route.get('/meta')
  meta(
    @Header('X-Retries') retries: number,
    @Cookie('theme', Field.enum(['dark', 'light'])) theme: string,
    context: RequestContext,
  ) {
    return { retries, theme, path: context.path };
  }
  @Route.post('/items/:id')
  both(@Param('id') id: number, search: Search) {
    return { id, search };
  }
}

describe('text inputs', () => {
  test('a boolean is converted, never guessed', async () => {
    const { get } = await serve({ components: [Inputs] });
    expect((await get('/flag?active=false')).body).toEqual({ active: false });
    expect((await get('/flag?active=0')).body).toEqual({ active: false });
    expect((await get('/flag?active=true')).body).toEqual({ active: true });
    expect((await get('/flag')).body).toEqual({});
    expect(await get('/flag?active=banana')).toMatchObject({
      status: 400,
      body: { errors: [{ in: 'query', field: 'active' }] },
    });
  });

  test('a list takes one value or several', async () => {
    const { get } = await serve({ components: [Inputs] });
    expect((await get('/ids?id=1')).body).toEqual([1]);
    expect((await get('/ids?id=1&id=2')).body).toEqual([1, 2]);
    expect((await get('/ids?id=1&id=x')).faults).toEqual(['id.1:type']);
    expect((await get('/ids')).faults).toEqual(['id:required']);
  });

  test.each(['n=', 'n=0x10', 'n=1abc', 'n=Infinity', 'n=1&n=2', 'at=yesterday', 'below=1.5'])(
    '?%s is a 400',
    async (query) => {
      const { get } = await serve({ components: [Inputs] });
      expect((await get(`/typed?${query}`)).status).toBe(400);
    },
  );

  test('numbers, instants, defaults and whole models are converted', async () => {
    const { get } = await serve({ components: [Inputs] });
    expect((await get('/typed?n=-1.5&at=2026-03-01T01:00:00+01:00')).body).toEqual({
      n: -1.5,
      at: '2026-03-01T00:00:00.000Z',
      below: 5,
    });
    expect((await get('/search?q=12&other=1')).body).toEqual({ q: '12', limit: 10 });
  });

  test('headers and cookies', async () => {
    const { get } = await serve({ components: [Inputs] });
    expect((await get('/meta?x', { 'x-retries': '2', cookie: 'a=b; theme=dark' })).body).toEqual({
      retries: 2,
      theme: 'dark',
      path: '/meta',
    });
    expect(
      (await get('/meta', { 'x-retries': 'x' })).body.errors.map((error: any) => error.in),
    ).toEqual(['header', 'cookie']);
  });

  test('a list in a header is split at its commas, and a model reads headers in any case', async () => {
    @Model()
    class Client {
      @Field.integer() Retries!: number;
    }
    const { get } = await serve({
      routes: [
        Route.get(
          '/list',
          { headers: { 'x-ids': Field.array(Field.integer()) } },
          (input) => input.headers,
        ),
        Route.get('/model', { headers: Client }, (input) => input.headers),
      ],
    });
    expect((await get('/list', { 'x-ids': '1, 2,3' })).body).toEqual({ 'x-ids': [1, 2, 3] });
    expect((await get('/model', { retries: '2' })).body).toEqual({ Retries: 2 });
  });

  test('a bad path value is a 400 that also lists what is wrong with the body', async () => {
    const { post } = await serve({ components: [Inputs] });
    expect((await post('/items/3', { q: 'a' })).body).toEqual({
      id: 3,
      search: { q: 'a', limit: 10 },
    });
    expect(await post('/items/x', {})).toMatchObject({
      status: 400,
      faults: ['id:type', 'q:required'],
    });
  });
});

test('inputs that could never be filled are boot errors', async () => {
  @Resource('/')
  class Wrong {
    @Route.get('/a/:id')
    misnamed(@Param('idd') _id: number) {}
    @Route.get('/b')
    bodyOnGet(@Body() _search: Search) {}
    @Route.post('/c')
    untypedList(@Body() _all: Search[]) {}
    @Route.get('/d/{id:int}')
    disagreeing(@Param('id') _id: string) {}
  }
  expect(await bootProblems({ components: [Wrong] })).toEqual(
    ['misnamed', 'bodyOnGet', 'untypedList', 'disagreeing'].map(
      (member) => `TENON_INVALID_PARAMETER Wrong ${member} parameter 1`,
    ),
  );
});
