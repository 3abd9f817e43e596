import { gzipSync } from 'node:zlib';
import { until } from '../support/apps.js';
import {
  head,
  inParallel,
  isFullRun,
  keptAlive,
  MULTIPART,
  LOAD_TEST_TIMEOUT_MS,
  raw,
  report,
  service,
  tally,
} from './traffic.js';

const CLIENTS = isFullRun ? 200 : 20;
const JSON_TYPE = { 'content-type': 'application/json' };

const posted = (body: string | Buffer, headers = {}) => [
  head('POST /batch', { ...JSON_TYPE, 'content-length': Buffer.byteLength(body), ...headers }),
  Buffer.from(body),
];
const list = (count: number, item: string) => Array(count).fill(item).join();
const MEGABYTE = Buffer.alloc(1_000_000, ' ');
const CHUNK = [`${MEGABYTE.length.toString(16)}\r\n`, MEGABYTE, '\r\n'];

const OVERSIZED: [string, number, (string | Buffer)[]][] = [
  ['headers', 431, [head('GET /basket', { cookie: 'a'.repeat(20_000) })]],
  ['a declared length', 413, [head('POST /batch', { ...JSON_TYPE, 'content-length': 1e10 })]],
  [
    'a chunked body',
    413,
    [head('POST /batch', { ...JSON_TYPE, 'transfer-encoding': 'chunked' }), ...CHUNK, ...CHUNK],
  ],
  [
    'a compressed body',
    413,
    posted(gzipSync(Buffer.alloc(50_000_000)), { 'content-encoding': 'gzip' }),
  ],
  ['nesting', 400, posted(`{"numbers":[],"extra":${'['.repeat(400_000)}${']'.repeat(400_000)}}`)],
  ['an array of errors', 422, posted(`{"numbers":[${list(300_000, '""')}]}`)],
  ['a filter', 400, [head(`GET /notes?id__in=${list(5000, '1')}`)]],
  ['a page', 400, [head('GET /notes?page_size=1000000000')]],
];

/** Runs `trouble` while an ordinary client keeps asking, and checks that each of its requests is served. */
async function beside<T>(url: string, trouble: () => Promise<T>) {
  const { send } = keptAlive(url);
  const statuses = new Set();
  let isOver = false;
  const ordinary = (async () => {
    while (!isOver) statuses.add(await send('/batch', { numbers: [1] }));
  })();
  const result = await trouble().finally(() => (isOver = true));
  await ordinary;
  expect([...statuses]).toEqual([200]);
  return result;
}

const statusOf = async ({ socket, status }: ReturnType<typeof raw>) =>
  status.finally(() => socket.destroy());

test('a URL far past the limit gets a whole problem, and so does what is not HTTP', async () => {
  const { url } = await service();
  const reply = await fetch(`${url}/notes?text=${'a'.repeat(500_000)}`);
  expect(reply.headers.get('content-type')).toBe('application/problem+json');
  expect(await reply.json()).toMatchObject({
    status: 431,
    code: 'HEADERS_TOO_LARGE',
    requestId: expect.any(String),
  });
  expect(await statusOf(raw(url, 'hello\r\n\r\n'))).toBe(400);
});

test(
  'whatever is oversized is refused on a heap of 128 MB, while others are served',
  async () => {
    const { url, get } = await service();
    for (const [name, expected, parts] of OVERSIZED) {
      const counts = tally(
        await beside(url, () => inParallel(CLIENTS, () => statusOf(raw(url, ...parts)))),
      );
      // Too many large bodies at once get a 503 before they are looked at.
      const statuses = Object.keys(counts).filter((status) => status !== '503');
      expect({ name, statuses }).toEqual({ name, statuses: [String(expected)] });
    }
    report(`Peak memory with oversized input: ${(await get('/state')).body.peakMb} MB`);
  },
  LOAD_TEST_TIMEOUT_MS,
);

test(
  'clients that stall in their headers or bodies get a 408, while others are served',
  async () => {
    const { url, get } = await service({ limits: { slowClient: 1000, concurrency: 5 } });
    const stalls = [
      ['GET /basket HTTP/1.1\r\nhost: loc'],
      [head('POST /batch', { ...JSON_TYPE, 'content-length': 5000 }), '{'],
      [head('POST /upload', { 'content-type': MULTIPART, 'content-length': 5000 }), '--'],
    ];
    const trickle = async (parts: string[]) => {
      const client = raw(url, ...parts);
      const timer = setInterval(() => client.socket.write('a'), 300);
      return statusOf(client).finally(() => clearInterval(timer));
    };
    const statuses = await beside(url, () =>
      inParallel(CLIENTS * 6, (index) => trickle(stalls[index % 3])),
    );
    // A byte that crosses the answer makes it a reset.
    expect(statuses.filter((status) => status !== 408 && status !== 'closed')).toEqual([]);
    expect(
      new Set(statuses.flatMap((status, index) => (status === 408 ? index % 3 : []))).size,
    ).toBe(3);
    await until(async () => (await get('/state')).body.baskets === 0);
  },
  LOAD_TEST_TIMEOUT_MS,
);

test.each([
  ['JSON', [head('POST /batch', { ...JSON_TYPE, 'content-length': 1_000_001 })]],
  [
    'form',
    [
      head('POST /upload', { 'content-type': MULTIPART, 'content-length': 2_000_000 }),
      '--edge\r\ncontent-disposition: form-data; name="a"\r\n\r\n',
    ],
  ],
])(
  'unfinished %s bodies hold no more than their shared limit, which they then give back',
  async (_, start) => {
    const { url, post, get } = await service({ limits: { bufferedBodies: '4mb' } });
    const clients = Array.from({ length: CLIENTS }, () => raw(url, ...start, MEGABYTE));
    const statuses: unknown[] = [];
    for (const { status } of clients) void status.then((found) => statuses.push(found));
    await beside(url, () => until(() => statuses.length >= CLIENTS - 4));
    expect(new Set(statuses)).toEqual(new Set([503]));
    for (const { socket } of clients) socket.destroy();
    await until(async () => (await get('/state')).body.sockets < 5);
    const large = await inParallel(4, () => post('/batch', { numbers: Array(450_000).fill(1) }));
    expect(tally(large.map(({ status }) => status))).toEqual({ 200: 4 });
  },
  LOAD_TEST_TIMEOUT_MS,
);
