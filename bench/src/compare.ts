import { deepStrictEqual, ok } from 'node:assert';
import type { Case, Probe } from './cases.js';
import { measure, probe, type Sample, type Server } from './load.js';
import { interleaved, median, row, settings, verdict } from './report.js';

const WARM_UP_SECONDS = 3;

async function checkAgreement(
  servers: readonly Server[],
  { name, request, invalid }: Case,
): Promise<void> {
  let first: unknown;
  for (const server of servers) {
    const { status, text } = await probe(server, request);
    // Each new row has an id of its own.
    const reply = { status, text: status === 201 ? text.replace(/^\{"id":\d+/, '') : text };
    ok(status < 300, `${server.name} fails the ${name}: ${text}`);
    deepStrictEqual(
      reply,
      (first ??= reply),
      `${server.name} answers the ${name} differently: ${text}`,
    );
    if (invalid) {
      ok(
        [400, 401, 422].includes((await probe(server, invalid)).status),
        `${server.name} accepts an invalid ${name}.`,
      );
    }
  }
}

export interface Run {
  readonly label: string;
  readonly server: Server;
  readonly request: Probe;
}

/** Prints and gives the medians of each run. */
export async function timeRuns(
  title: string,
  runs: readonly Run[],
  connections?: number,
): Promise<Sample[]> {
  for (const { server, request } of runs) measure(server, request, WARM_UP_SECONDS, connections);
  const rounds = await interleaved(runs, ({ server, request }) =>
    measure(server, request, settings.seconds, connections),
  );
  console.log(`\n${title}`);
  return rounds.map((samples, index) => {
    const [rate = NaN, p99 = NaN, rss = NaN] = (['rate', 'p99', 'rss'] as const).map((key) =>
      median(samples.map((sample) => sample[key])),
    );
    row(
      runs[index]?.label ?? '',
      `${rate.toFixed(0)} /s`,
      `p99 ${p99.toFixed(1)} ms`,
      `${rss.toFixed(0)} MB`,
    );
    return { rate, p99, rss };
  });
}

/** The first server is Tenon. Gives each one's medians by its name. */
export async function compare(
  servers: readonly Server[],
  each: Case,
  title = each.name,
): Promise<Map<string, Sample>> {
  await checkAgreement(servers, each);
  const samples = await timeRuns(
    title,
    servers.map((server) => ({ label: server.name, server, request: each.request })),
  );
  const own = samples[0]?.rate ?? NaN;
  for (const [peer, label] of [
    ['fastify', 'Fastify'],
    ['nest', 'the fastest Nest'],
  ] as const) {
    const rates = samples
      .filter((_, index) => servers[index]?.name.startsWith(peer))
      .map(({ rate }) => rate);
    if (rates.length > 0) verdict(label, own / Math.max(...rates), { least: each.targets[peer] });
  }
  return new Map(samples.map((sample, index) => [servers[index]?.name ?? '', sample]));
}
