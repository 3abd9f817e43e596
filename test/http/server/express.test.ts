import { EventEmitter, once } from 'node:events';
import cors from 'cors';
import express from 'express';
import helmet from 'helmet';
import multer from 'multer';
import { currentRequestId, Field, Route } from 'tenonjs';
import { afterTest, serve, start } from '../../support/apps.js';
import { clientOf } from '../../support/client.js';

const showId = async () => {
  await new Promise((resolve) => setImmediate(resolve));
  return { id: currentRequestId() };
};

describe('it is still Express', () => {
  test('third-party middleware runs before the routes, and before errors', async () => {
    const { get, app } = await serve({
      middleware: [helmet()],
      routes: [Route.get('/', () => 'ok')],
    });
    app.express.use(cors());
    const headers = { 'access-control-allow-origin': '*', 'x-content-type-options': 'nosniff' };
    expect(await get('/')).toMatchObject({ body: 'ok', headers });
    expect(await get('/none')).toMatchObject({ status: 404, headers });
  });

  test("a handler can use Express's own request and response", async () => {
    const { get } = await serve({
      routes: [
        Route.get('/:id', (_, { req, res }) =>
          res
            .status(418)
            .cookie('a', 'b')
            .json([req.params.id, req.query.q, req.ip, req.originalUrl]),
        ),
      ],
    });
    expect(await get('/1?q=2')).toMatchObject({
      status: 418,
      body: ['1', '2', '127.0.0.1', '/1?q=2'],
      headers: { 'set-cookie': 'a=b; Path=/' },
    });
  });

  test("an error that Express's response passes to next() is a problem", async () => {
    const route = Route.get('/', (_, { res }) => res.format({ text: () => res.send('a') }));
    const { get } = await serve({ routes: [route] });
    expect(await get('/', { accept: 'image/png' })).toMatchObject({
      status: 406,
      body: { status: 406 },
    });
  });

  test('a router and a sub-app can be mounted, and their errors are problems', async () => {
    const router = express.Router().get('/id', async (_, res) => void res.json(await showId()));
    const sub = express().get('/fail', () => JSON.parse('{'));
    const { get } = await serve({
      routes: [Route.mount('/router', router), Route.mount('/sub', sub)],
    });
    const { body, headers } = await get('/router/id');
    expect(body.id).toBe(headers['x-request-id']);
    expect(await get('/sub/fail')).toMatchObject({
      status: 500,
      body: { code: 'INTERNAL_SERVER_ERROR' },
    });
    expect((await get('/sub/none')).body.code).toBe('ROUTE_NOT_FOUND');
  });

  test('app.express can be mounted in another app, which gets what it does not answer', async () => {
    const app = await start({
      routes: [Route.get('/self', { name: 'self' }, (_, context) => context.urlFor('self'))],
    });
    const server = express()
      .use('/inner', app.express)
      .use((_, res) => void res.send('outer'))
      .listen(0, '127.0.0.1');
    afterTest(() => server.close().closeAllConnections());
    await once(server, 'listening');
    const { get } = clientOf(`http://127.0.0.1:${(server.address() as any).port}`);
    expect((await get('/inner/self')).body).toBe('/inner/self');
    expect((await get('/inner/other')).body).toBe('outer');
    expect((await get('/inner/openapi.json')).body.servers).toEqual([{ url: '/inner' }]);
  });
});

describe('the request id is still there', () => {
  const routes = [Route.post('/', { body: Field.json() }, showId)];

  test.each([
    ['a JSON body', []],
    ["Express's JSON parser", [express.json()]],
  ])('after %s', async (_, middleware) => {
    const { post } = await serve({ routes, middleware });
    const { body, headers } = await post('/', { text: 'x'.repeat(90_000) });
    expect(body).toEqual({ id: headers['x-request-id'] });
  });

  test('after a multipart body', async () => {
    const { send } = await serve({ routes, middleware: [multer().any()] });
    const form = new FormData();
    form.set('file', new Blob(['x'.repeat(300_000)]));
    const { body, headers } = await send('/', { method: 'POST', body: form });
    expect(body).toEqual({ id: headers['x-request-id'] });
  });

  test('after middleware that calls back from outside the request', async () => {
    const bus = new EventEmitter();
    const timer = setInterval(() => bus.emit('tick'), 5);
    afterTest(() => clearInterval(timer));
    const { post } = await serve({
      routes,
      middleware: [(_req: any, _res: any, next: any) => bus.once('tick', next)],
    });
    const { body, headers } = await post('/', {});
    expect(body).toEqual({ id: headers['x-request-id'] });
  });
});
