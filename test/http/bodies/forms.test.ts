import { gzipSync } from 'node:zlib';
import express from 'express';
import { Body, Field, Model, RawBody, Resource, Route } from 'tenonjs';
import { serve } from '../../support/apps.js';
import { formOf } from '../../support/forms.js';

@Model()
class Survey {
  @Field.string() name!: string;
  @Field.integer({ optional: true }) age?: number;
  @Field.boolean({ default: false }) agreed!: boolean;
  @Field.array(Field.integer(), { default: [] }) picks!: number[];
}

@Resource('/')
class Forms {
  @Route.post('/any') any(@Body() survey: Survey) {
    return survey;
  }
  @Route.post('/form', { consumes: 'form' }) form(@Body() survey: Survey) {
    return survey;
  }
  @Route.post('/json', { consumes: 'json' }) json(@Body() survey: Survey) {
    return survey;
  }
  @Route.post('/key') key(@Body('count') count: number, @Body('survey', Survey) survey: Survey) {
    return [count, survey.name];
  }
  @Route.post('/raw', { bodyLimit: 100 }) raw(@RawBody() bytes: Buffer) {
    return { hex: bytes.toString('hex') };
  }
  @Route.post('/both') both(@RawBody() bytes: Buffer, @Body() survey: Survey) {
    return [String(bytes), survey.name];
  }
}

const FORM = 'application/x-www-form-urlencoded';

async function forms(options = {}) {
  const server = await serve({ components: [Forms], ...options });
  const submit = (path: string, body: any, headers = {}) =>
    server.send(path, { method: 'POST', body, headers: { 'content-type': FORM, ...headers } });
  return { ...server, submit };
}

describe('a form', () => {
  test.each([
    ['name=a+%C3%A9&age=7&agreed=on&picks=1', { name: 'a é', age: 7, agreed: true, picks: [1] }],
    ['name=&age=&picks[]=1&picks[]=2&__proto__=x', { name: '', agreed: false, picks: [1, 2] }],
  ])('%s is converted to its types, with or without a body parser', async (text, expected) => {
    expect((await (await forms()).submit('/any', text)).body).toEqual(expected);
    expect(
      (
        await (
          await forms({ middleware: [express.urlencoded({ extended: true })] })
        ).submit('/any', text)
      ).body,
    ).toEqual(expected);
  });

  test('can be multipart', async () => {
    const { body } = await (
      await forms()
    ).send('/any', { method: 'POST', body: formOf({ name: '名', picks: ['1', '2'] }) });
    expect(body).toEqual({ name: '名', agreed: false, picks: [1, 2] });
  });

  test('whose only inputs are unticked boxes is empty, and gets its defaults', async () => {
    const body = { agreed: Field.boolean({ default: false }) };
    const { submit } = await forms({
      routes: [Route.post('/boxes', { body }, (input) => input.body)],
    });
    expect((await submit('/boxes', '')).body).toEqual({ agreed: false });
  });

  test('lists every bad field', async () => {
    expect(await (await forms()).submit('/any', 'age=x&picks=1&picks=y')).toMatchObject({
      status: 422,
      faults: ['name:required', 'age:type', 'picks.1:type'],
    });
  });

  test('in another charset is read when it says so, and refused when it does not', async () => {
    const { submit } = await forms();
    expect(
      (await submit('/any', 'name=caf%E9', { 'content-type': `${FORM}; charset=windows-1252` }))
        .body.name,
    ).toBe('café');
    expect((await submit('/any', 'name=caf%E9')).body).toMatchObject({
      status: 400,
      detail: expect.stringContaining('charset'),
    });
  });

  test("from another site's page is taken only by a route that asks for forms", async () => {
    const { submit, url, post } = await forms();
    const status = async (path: string, headers = {}) =>
      (await submit(path, 'name=a', headers)).status;
    expect(await status('/any', { origin: 'https://other.example' })).toBe(415);
    expect(await status('/any', { 'sec-fetch-site': 'same-site' })).toBe(415);
    expect(await status('/json')).toBe(415);
    expect(await status('/any', { origin: url })).toBe(200);
    expect(await status('/form', { origin: 'https://other.example' })).toBe(200);
    expect((await post('/form', { name: 'a' })).status).toBe(415);
  });

  test('of over 1,000 fields is a 413, and JSON sent as one is a 415', async () => {
    const { submit, send } = await forms();
    expect((await submit('/any', `name=a${'&picks=1'.repeat(999)}`)).body.picks).toHaveLength(999);
    expect((await submit('/any', `name=a${'&picks=1'.repeat(1000)}`)).status).toBe(413);
    expect(
      (await send('/any', { method: 'POST', body: formOf({ picks: Array(1001).fill('1') }) }))
        .status,
    ).toBe(413);
    expect((await submit('/any', '{"name":"a"}')).status).toBe(415);
  });
});

test('keys of a body can be taken one by one', async () => {
  const { post } = await forms();
  expect((await post('/key', { count: 1, survey: { name: 'a' } })).body).toEqual([1, 'a']);
  expect((await post('/key', { count: '1', survey: {} })).faults).toEqual([
    'count:type',
    'survey.name:required',
  ]);
});

describe('a raw body', () => {
  test('is the exact bytes, of any type, within the limit', async () => {
    const { submit } = await forms();
    expect((await submit('/raw', Buffer.from([255, 0]), { 'content-type': 'x/y' })).body).toEqual({
      hex: 'ff00',
    });
    expect((await submit('/raw', gzipSync('a'), { 'content-encoding': 'gzip' })).body).toEqual({
      hex: '61',
    });
    expect((await submit('/raw', undefined)).body).toEqual({ hex: '' });
    expect((await submit('/raw', 'a'.repeat(101))).status).toBe(413);
  });

  test('reaches a function route, with or without express.raw() before it', async () => {
    const routes = [Route.post('/text', { rawBody: true }, ({ rawBody }) => String(rawBody))];
    for (const middleware of [[], [express.raw({ type: '*/*' })]]) {
      const { submit } = await forms({ routes, middleware });
      expect((await submit('/text', 'a=%20')).text).toBe('a=%20');
    }
  });

  test('stands beside the parsed one, unless a parser has taken it', async () => {
    const request = ['/both', '{ "name" :"a"}', { 'content-type': 'application/json' }] as const;
    expect((await (await forms()).submit(...request)).body).toEqual([request[1], 'a']);
    const { submit, logs } = await forms({ middleware: [express.json()] });
    expect((await submit(...request)).status).toBe(500);
    expect(logs[0].err.message).toContain('Remove the body parser');
  });
});

test('a body parser lets no form in from another site', async () => {
  const { send } = await serve({
    middleware: [express.urlencoded()],
    routes: [Route.post('/', { body: { a: Field.string() } }, () => 1)],
  });
  const { body } = await send('/', {
    method: 'POST',
    body: new URLSearchParams({ a: '1' }),
    headers: { origin: 'https://other.example' },
  });
  expect(body).toMatchObject({ status: 415, detail: expect.stringContaining('another origin') });
});
