import { deepStrictEqual, ok } from 'node:assert';
import { spawnSync } from 'node:child_process';
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { CASES, type Case } from './cases.js';
import { measureFlow } from './flow.js';
import { measure, probe, startServer, type Server } from './load.js';

/** The least that Tenon's rate may be, as a multiple of each peer's. */
const TARGETS: Record<string, number> = { fastify: 0.8, 'nest-express': 5 };
const WARM_UP_SECONDS = 6;

const { values } = parseArgs({
  options: { seconds: { type: 'string', default: '4' }, rounds: { type: 'string', default: '5' } },
});
const median = (rates: number[]): number =>
  rates.toSorted((a, b) => a - b)[rates.length >> 1] ?? NaN;

async function checkAgreement(
  servers: readonly Server[],
  { name, request, invalid }: Case,
): Promise<void> {
  const replies = await Promise.all(servers.map((server) => probe(server, request)));
  for (const [index, server] of servers.entries()) {
    deepStrictEqual(replies[index], replies[0], `${server.name} answers the ${name} differently.`);
    ok(
      [400, 422].includes((await probe(server, invalid)).status),
      `${server.name} accepts an invalid ${name}.`,
    );
  }
}

/** Prints one case's table, and says whether every target was met. */
function compare(servers: readonly Server[], { name, request }: Case): boolean {
  for (const server of servers) measure(server, request, WARM_UP_SECONDS);
  // Interleaved, so that a slow minute on the machine falls on every server alike.
  const rounds = Array.from({ length: Number(values.rounds) }, () =>
    servers.map((server) => measure(server, request, Number(values.seconds))),
  );
  const rates = servers.map((_, index) => median(rounds.map((round) => round[index] ?? NaN)));
  console.log(`\n${name}`);
  const verdicts = servers.map((server, index) => {
    const rate = rates[index] ?? NaN;
    const ratio = (rates[0] ?? NaN) / rate;
    const target = TARGETS[server.name];
    const isMet = target === undefined || ratio >= target;
    const verdict =
      target === undefined
        ? ''
        : `  Tenon ${ratio.toFixed(2)}x, target ${target}x${isMet ? '' : ', MISSED'}`;
    console.log(`  ${server.name.padEnd(14)}${rate.toFixed(0).padStart(7)} requests/s${verdict}`);
    return isMet;
  });
  return verdicts.every(Boolean);
}

if (cpus().length < 2 || ['wrk', 'taskset'].some((tool) => spawnSync(tool, ['--version']).error)) {
  console.error(
    'The benchmark needs two cores, wrk and taskset. On Debian: apt-get install wrk util-linux',
  );
  process.exit(1);
}
console.log(
  `Node ${process.version}, ${cpus()[0]?.model}, median of ${values.rounds} runs of ${values.seconds} s`,
);
if (!measureFlow()) process.exitCode = 1;
const servers: Server[] = [];
try {
  for (const name of ['tenon', ...Object.keys(TARGETS)]) servers.push(await startServer(name));
  for (const each of CASES) await checkAgreement(servers, each);
  for (const each of CASES) if (!compare(servers, each)) process.exitCode = 1;
} finally {
  for (const server of servers) server.stop();
}
