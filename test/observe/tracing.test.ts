import { createServer } from 'node:http';
import { once } from 'node:events';
import { SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import {
  InMemorySpanExporter,
  NodeTracerProvider,
  SimpleSpanProcessor,
} from '@opentelemetry/sdk-trace-node';
import { Field, Jobs, Model, Resource, Route } from 'tenonjs';
import { DataSource } from 'typeorm';
import { afterTest, inMemory, serve, start, until } from '../support/apps.js';
import { onEachDatabase } from '../support/databases.js';
import { jobOf } from '../support/jobs.js';
import { project } from '../support/processes.js';

const exporter = new InMemorySpanExporter();
new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register();
afterEach(() => exporter.reset());

const spanNamed = async (name: string) => {
  const find = () => exporter.getFinishedSpans().find((span) => span.name === name)!;
  await until(find);
  return find();
};

@Model({ table: 'notes' })
class Note {
  @Field.id() id!: number;
  @Field.string() text!: string;
}

@Resource('/notes', { model: Note, crud: true })
class Notes {
  constructor(private readonly source: DataSource) {}
  @Route.get('/fail/:id') fail() {
    return trace
      .getTracer('own')
      .startActiveSpan('own', (span) =>
        this.source.query("SELECT 'private', 42 FROM nowhere").finally(() => span.end()),
      );
  }
}

const TRACE = '0af7651916cd43dd8448eb211c80319c';
const PARENT = 'b7ad6b7169203331';

onEachDatabase(({ open, kind }) => {
  test("a request joins its caller's trace, with its queries below it and its id in the log", async () => {
    const { post, logs } = await open({ components: [Notes], log: { access: true } });
    await post('/notes', { text: 'a' }, { traceparent: `00-${TRACE}-${PARENT}-01` });
    const server = await spanNamed('POST /notes');
    const insert = await spanNamed('INSERT');
    expect(server).toMatchObject({
      kind: SpanKind.SERVER,
      parentSpanContext: { traceId: TRACE, spanId: PARENT },
      attributes: { 'http.route': '/notes', 'http.response.status_code': 201 },
    });
    expect(insert).toMatchObject({
      kind: SpanKind.CLIENT,
      parentSpanContext: server.spanContext(),
      attributes: { 'db.system.name': kind.replace('postgres', 'postgresql') },
    });
    expect(logs).toMatchObject([{ traceId: TRACE, spanId: server.spanContext().spanId }]);
    expect(new Set(exporter.getFinishedSpans().map((span) => span.spanContext().traceId))).toEqual(
      new Set([TRACE]),
    );
  });

  test("a failure marks its spans, which nest with the app's custom and hold no value", async () => {
    await (await open({ components: [Notes] })).get('/notes/fail/1');
    const server = await spanNamed('GET /notes/fail/{id}');
    const custom = await spanNamed('own');
    const query = await spanNamed('SELECT');
    expect(server.status.code).toBe(SpanStatusCode.ERROR);
    expect(query.status.code).toBe(SpanStatusCode.ERROR);
    expect(query.attributes['db.query.text']).toBe('SELECT ?, ? FROM nowhere');
    expect(custom.parentSpanContext).toEqual(server.spanContext());
    expect(query.parentSpanContext).toEqual(custom.spanContext());
  });
});

test('a job continues the trace of its dispatch', async () => {
  const Work = jobOf('work', () => Promise.reject(new RangeError()));
  const routes = [Route.get('/', { inject: { jobs: Jobs } }, ({ jobs }) => jobs.dispatch(Work))];
  await (await serve({ components: [Work], routes, database: inMemory })).get('/');
  const { traceId, spanId } = (await spanNamed('GET /')).spanContext();
  expect(await spanNamed('work')).toMatchObject({
    kind: SpanKind.CONSUMER,
    parentSpanContext: { traceId, spanId },
    attributes: { 'error.type': 'RangeError' },
  });
});

test('a server span that is already open is given the route, and not doubled', async () => {
  const app = await start({ routes: [Route.get('/a/:id', () => 1)] });
  const server = createServer((req, res) =>
    trace.getTracer('http').startActiveSpan('GET', { kind: SpanKind.SERVER }, (span) =>
      app.express(
        req,
        res.on('close', () => span.end()),
      ),
    ),
  ).listen(0, '127.0.0.1');
  afterTest(() => server.close().closeAllConnections());
  await once(server, 'listening');
  await fetch(`http://127.0.0.1:${(server.address() as any).port}/a/1`);
  await spanNamed('GET /a/{id}');
  expect(exporter.getFinishedSpans()).toHaveLength(1);
});

test('an app with no SDK and no metrics loads neither library', async () => {
  const main = `
    import { createRequire } from 'node:module';
    import { createApp } from 'tenonjs';
    await createApp();
    const loaded = Object.keys(createRequire(import.meta.url).cache).join();
    console.log(['express', '@opentelemetry', 'prom-client', 'pino-pretty'].filter((name) => loaded.includes('node_modules/' + name)).join());`;
  expect((await project({ 'src/main.ts': main }).run().ended).output).toBe('express\n');
});
