import { setTimeout as sleep } from 'node:timers/promises';
import { until } from '../support/apps.js';
import { onEachDatabase } from '../support/databases.js';
import {
  FILE_PART,
  head,
  inParallel,
  isFullRun,
  keptAlive,
  MULTIPART,
  LOAD_TEST_TIMEOUT_MS,
  raw,
  report,
  service,
} from './traffic.js';

const REQUESTS = isFullRun ? 1_000_000 : 12_000;
const PART_OF_A_FILE = Buffer.alloc(400_000);

async function load(url: string, count: number) {
  const { send, close } = keptAlive(url);
  const leave = async (when: 'sent' | 'status', ...parts: (string | Buffer)[]) => {
    const client = raw(url, ...parts);
    await client[when];
    await sleep(2);
    client.socket.destroy();
  };
  const json = { 'content-type': 'application/json', 'content-length': 100_000 };
  const form = { 'content-type': MULTIPART, 'content-length': 5_000_000 };
  const answers = async (status: number, path: string, body?: object) => {
    const found = await send(path, body);
    if (found !== status) throw new Error(`${path} gave ${found}.`);
  };
  const rare = [
    () => leave('sent', head('POST /upload', form), FILE_PART, PART_OF_A_FILE),
    () => leave('sent', head('POST /batch', json), '{"numbers":[1,'),
    () => leave('status', head('GET /events')),
    () => leave('sent', head('POST /undone')),
    () => answers(500, '/undone', {}),
    () => answers(422, '/batch', { numbers: ['x'] }),
    () => answers(404, '/notes/1'),
    () => answers(200, '/notes'),
  ];
  let sent = 0;
  await inParallel(20, async () => {
    while (sent < count) await (rare[sent++ % 100]?.() ?? answers(200, '/basket'));
  });
  close();
}

onEachDatabase(
  ({ freshUrl, kind, binding }) => {
    test(
      `${REQUESTS} requests, with aborted uploads, dropped streams and rollbacks, leave nothing behind`,
      async () => {
        const { url, get, post } = await service({
          database: { url: await freshUrl(), binding, synchronize: true, poolSize: 2 },
        });
        const ask = async (path: string) => (await get(path, { connection: 'close' })).body;
        const settled = async () => {
          await until(async () => {
            const { baskets, streams, transactions, files, sockets } = await ask('/state');
            // The pool's two, and the one that asks.
            return baskets + streams + transactions + files === 0 && sockets <= 3;
          });
          return { ...(await ask('/state')), ...(await ask('/state/heap')) };
        };
        // Until then, the heap grows with optimised code.
        await load(url, isFullRun ? 50_000 : 6000);
        const before = await settled();
        await load(url, REQUESTS);
        const after = await settled();
        report(`${binding ?? kind}: ${JSON.stringify({ before, after })}`);
        // A kept request would hold at least its basket's 800 bytes.
        expect(after.bytes - before.bytes).toBeLessThan(2_000_000);
        expect(after.descriptors).toBeLessThanOrEqual(before.descriptors + 2);
        expect((await post('/kept', { text: 'a' })).status).toBe(200);
        expect((await get('/notes')).body.meta.count).toBe(1);
      },
      LOAD_TEST_TIMEOUT_MS,
    );
  },
  ['sqlite', 'postgres'],
);
