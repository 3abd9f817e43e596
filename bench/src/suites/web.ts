import { WEB_CASES } from '../cases.js';
import { compare } from '../compare.js';
import { startServer, withServers } from '../load.js';
import { interleaved, median, row, settings, verdict } from '../report.js';

export const NESTS = ['nest-express', 'nest-fastify', 'nest-node'];
const names = ['tenon', 'node-http', 'fastify', 'express', ...NESTS].filter((name) =>
  settings.peers.test(name),
);

export async function web(): Promise<void> {
  for (const each of WEB_CASES.filter(({ name }) => settings.cases.test(name))) {
    // Fresh processes, so that one case's heap and optimised code do not carry into the next.
    const samples = await withServers(
      names.map((name) => () => startServer(name)),
      (servers) => compare(servers, each),
    );
    const own = samples.get('tenon');
    const nest = samples.get('nest-express');
    if (own && nest) verdict('the memory of Nest on Express', own.rss / nest.rss, { most: 0.7 });
  }
}

export async function boot(): Promise<void> {
  const rounds = await interleaved(names, (name) =>
    withServers([() => startServer(name)], ([server]) => server?.bootMs ?? NaN),
  );
  const times = rounds.map(median);
  console.log('\nboot with 200 resources');
  times.forEach((time, index) => row(names[index] ?? '', `${time.toFixed(0)} ms`));
  const nest = Math.min(...times.filter((_, index) => names[index]?.startsWith('nest')));
  verdict('the time of the quickest Nest', (times[0] ?? NaN) / nest, { most: 1 });
}
