import { CRUD_CASES } from '../cases.js';
import { compare } from '../compare.js';
import { seedProducts, withDatabase } from '../databases.js';
import { startServer, withServers } from '../load.js';
import { settings } from '../report.js';
import { NESTS } from './web.js';

const ROWS = 10_000;
const names = ['tenon', 'fastify', ...NESTS].filter((name) => settings.peers.test(name));

export async function crud(): Promise<void> {
  for (const kind of ['postgres', 'sqlite'] as const) {
    const cases = CRUD_CASES.filter(({ name }) => settings.cases.test(`${kind} ${name}`));
    if (cases.length === 0) continue;
    await withDatabase(kind, async (url) => {
      await seedProducts(url, ROWS);
      await withServers(
        names.map((name) => () => startServer(name, { DATABASE_URL: url })),
        async (servers) => {
          for (const each of cases) await compare(servers, each, `${kind} ${each.name}`);
        },
      );
    });
  }
}
