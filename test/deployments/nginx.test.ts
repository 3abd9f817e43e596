import { Field, Gateway, Message, OnMessage, Reply, Resource, Route } from 'tenonjs';
import { isInstalled } from '../../scripts/database-servers.js';
import { deferred, inMemory, serve } from '../support/apps.js';
import { clientOf } from '../support/client.js';
import { notes } from '../support/migrations.js';
import { describeWith } from '../support/needs.js';
import { serverForTest } from '../support/servers.js';
import { listen, socketTo } from '../support/streams.js';

@Resource('/notes', {
  model: notes({ text: Field.string(), version: Field.version() }),
  crud: true,
})
class Notes {}

@Gateway('/echo', { encoding: 'text' })
class Echo {
  @OnMessage() echo(@Message() text: string) {
    return text;
  }
}

async function behindNginx(routes: any[] = []) {
  const { url: upstream } = await serve({
    components: [Notes, Echo],
    routes,
    database: inMemory,
    server: { trustProxy: 1 },
  });
  const { url } = await serverForTest('nginx', (port, write) => {
    const folders = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
      (name) => `${name}_temp_path ${name};`,
    );
    write(
      'nginx.conf',
      `daemon off; pid nginx.pid; error_log stderr notice; events {}
      http { access_log off; ${folders.join(' ')}
        gzip on; gzip_types application/json; gzip_min_length 1;
        server { listen 127.0.0.1:${port}; location / {
          proxy_pass ${upstream}; proxy_http_version 1.1;
          proxy_set_header Host $http_host;
          proxy_set_header X-Forwarded-For $proxy_add_x_forwarded_for;
          proxy_set_header Upgrade $http_upgrade; proxy_set_header Connection $http_connection;
        } } }`,
    );
    return [];
  });
  return clientOf(url);
}

describeWith(isInstalled('nginx'), 'nginx is not installed')('behind nginx', () => {
  test('the weak ETag that gzip makes gives 304, and in If-Match an error that names it', async () => {
    const { post, get, patch } = await behindNginx();
    await post('/notes', { text: 'a' });
    const { etag } = (await get('/notes/1')).headers;
    expect(etag).toBe('W/"1"');
    expect((await get('/notes/1', { 'if-none-match': etag })).status).toBe(304);
    expect((await patch('/notes/1', { text: 'b' }, { 'if-match': etag })).body).toMatchObject({
      status: 412,
      code: 'WEAK_ETAG',
      detail: expect.stringMatching(/weak tag W\/"1".*Send "1"/),
    });
    expect((await patch('/notes/1', { text: 'b' }, { 'if-match': '"1"' })).status).toBe(200);
    expect((await patch('/notes/1', { text: 'c' }, { 'if-match': etag })).body.code).toBe(
      'STALE_VERSION',
    );
  });

  test('events are not held back, sockets pass, and a forged address does not lift a rate limit', async () => {
    const end = deferred();
    async function* events() {
      yield 'first';
      await end.promise;
    }
    const { url, get } = await behindNginx([
      Route.get('/events', () => Reply.events(events())),
      Route.get('/once', { rateLimit: { limit: 1, window: '1h' } }, () => 'ok'),
    ]);
    await (await listen(`${url}/events`)).received('data: first');
    end.resolve();
    const { socket, opened, next } = socketTo(`${url}/echo`, { origin: url });
    expect(await opened).toBe(101);
    socket.send('hello');
    expect(await next()).toBe('hello');
    await get('/once', { 'x-forwarded-for': '203.0.113.1' });
    expect((await get('/once', { 'x-forwarded-for': '203.0.113.2' })).status).toBe(429);
  });
});

test('the keep-alive can be set above that of a load balancer', async () => {
  const { get } = await serve({ server: { keepAliveTimeout: '620s' } });
  expect((await get('/health/live')).headers['keep-alive']).toBe('timeout=620');
});
