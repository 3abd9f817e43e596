import { Metrics, Resource, Route, Scoped } from 'tenonjs';
import { bootProblems, inMemory, serve } from '../support/apps.js';
import { bearer, SECRET } from '../support/secret.js';

@Scoped()
@Resource('/things')
class Things {
  constructor(private readonly metrics: Metrics) {}
  @Route.get('/:id') show() {
    this.metrics.counter({ name: 'looks_total', help: 'Looks' }).inc();
  }
}

test("requests are counted by route template, in each app's own registry", async () => {
  const options = {
    components: [Things],
    metrics: true,
    database: inMemory,
    prefix: '/v1',
    envelope: true,
  };
  const a = await serve(options);
  const b = await serve(options);
  for (const path of ['/v1/things/1', '/v1/things/2', '/nope/1', '/nope/2', '/health/ready']) {
    await a.get(path);
  }
  const { text, headers } = await a.get('/metrics');
  expect(headers['content-type']).toContain('version=0.0.4');
  expect(
    text
      .split('\n')
      .filter((line) => /^(http_request_duration_seconds_count|looks|http_requests)/.test(line)),
  ).toEqual([
    'http_request_duration_seconds_count{method="GET",route="/v1/things/{id}",status="204"} 2',
    'http_request_duration_seconds_count{method="GET",route="unmatched",status="404"} 2',
    'http_requests_in_flight 0',
    'looks_total 2',
  ]);
  expect(text).toMatch(
    /^db_query_duration_seconds_count\{database="default",operation="SELECT"\} [1-9][^]*^process_cpu_seconds_total /m,
  );
  expect((await b.get('/metrics')).text).not.toMatch(/things|looks/);
});

test('they are served only when asked for, and can need a token', async () => {
  const off = await serve({ components: [Things] });
  expect((await off.get('/things/1')).status).toBe(204);
  expect((await off.get('/metrics')).status).toBe(404);
  const { get } = await serve({
    metrics: { path: '/m', token: 'scraper' },
    auth: { secret: SECRET, required: true },
  });
  expect((await get('/m')).status).toBe(401);
  expect((await get('/m', bearer('scraper'))).status).toBe(200);
  expect(await bootProblems({ metrics: { tokn: 'a' } as any })).toEqual([
    'TENON_INVALID_SETTING metrics.tokn',
  ]);
  expect(
    await bootProblems({
      config: { variables: { TOKEN: '' }, values: { metrics: { token: '' } } },
    }),
  ).toHaveLength(1);
});
