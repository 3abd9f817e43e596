import { ok } from 'node:assert';
import { get, lastThing, order, type Probe } from '../cases.js';
import { timeRuns, type Run } from '../compare.js';
import { seedProducts, withDatabase } from '../databases.js';
import { probe, startServer, withServers, type Server } from '../load.js';
import { verdict } from '../report.js';

const ROWS = 1_000_000;
const PAGE = 100;
/** Lines of an order that make just under 1 MB. */
const LINES = 28_000;

async function slowdown(
  title: string,
  runs: readonly [Run, Run],
  most: number,
  connections?: number,
): Promise<void> {
  const [small, large] = await timeRuns(title, runs, connections);
  verdict('the time', (small?.rate ?? NaN) / (large?.rate ?? NaN), { most });
}

/** The cursor that a client would hold after walking to the last page. */
async function lastPage(server: Server): Promise<Probe> {
  const read = async ({
    path,
  }: Probe): Promise<{ data: { id: number }[]; meta: { next_cursor: string } }> =>
    JSON.parse((await probe(server, get(path))).text) as never;
  const { meta } = await read(get(`/feed?limit=1&id__gte=${ROWS - PAGE}`));
  const request = get(`/feed?limit=${PAGE}&cursor=${meta.next_cursor}`);
  ok((await read(request)).data.at(-1)?.id === ROWS, 'The cursor does not lead to the last page.');
  return request;
}

export async function growth(): Promise<void> {
  await withServers(
    [200, 2000].map((ROUTES) => () => startServer('tenon', { ROUTES })),
    async (servers) => {
      const [few, many] = servers as [Server, Server];
      await slowdown(
        '2,000 routes against 200',
        [
          { label: '200', server: few, request: lastThing(200) },
          { label: '2,000', server: many, request: lastThing(2000) },
        ],
        1.25,
      );
      await slowdown(
        'a 1 MB body against 100 KB',
        [
          { label: '100 KB', server: few, request: order(LINES / 10) },
          { label: '1 MB', server: few, request: order(LINES) },
        ],
        15,
        4,
      );
    },
  );
  for (const kind of ['postgres', 'sqlite'] as const) {
    await withDatabase(kind, async (url) => {
      await seedProducts(url, ROWS);
      await withServers([() => startServer('tenon', { DATABASE_URL: url })], async (servers) => {
        const [server] = servers as [Server];
        await slowdown(
          `${kind}: the last cursor page of a million rows against the first`,
          [
            { label: 'first', server, request: get(`/feed?limit=${PAGE}`) },
            { label: 'last', server, request: await lastPage(server) },
          ],
          1.25,
        );
      });
    });
  }
}
