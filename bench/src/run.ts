import { spawnSync } from 'node:child_process';
import { cpus } from 'node:os';
import { settings } from './report.js';
import { crud } from './suites/crud.js';
import { deltaLog } from './suites/delta-log.js';
import { flow } from './suites/flow.js';
import { growth } from './suites/growth.js';
import { jobs } from './suites/jobs.js';
import { boot, web } from './suites/web.js';
import { ml } from './suites/ml.js';
import { etl } from './suites/etl.js';
import { ingest } from './suites/ingest.js';
import { xlsx } from './suites/xlsx.js';

const SUITES: Record<string, (() => unknown) | undefined> = {
  flow,
  web,
  boot,
  crud,
  jobs,
  growth,
  ml,
  etl,
  'delta-log': deltaLog,
  ingest,
  xlsx,
};

function refuse(message: string): never {
  console.error(message);
  process.exit(2);
}

if (cpus().length < 2 || ['wrk', 'taskset'].some((tool) => spawnSync(tool, ['--version']).error)) {
  refuse(
    'The benchmark needs two cores, wrk and taskset. On Debian: apt-get install wrk util-linux',
  );
}
const chosen = (settings.suites.length > 0 ? settings.suites : Object.keys(SUITES)).map(
  (name) =>
    SUITES[name] ??
    refuse(`There is no suite "${name}". Choose among: ${Object.keys(SUITES).join(', ')}`),
);
// Database servers inherit this, and so keep off the core of the program that is measured.
spawnSync('taskset', ['-a', '-p', '-c', '1', String(process.pid)]);
console.log(
  `Node ${process.version}, ${cpus()[0]?.model}, median of ${settings.rounds} runs of ${settings.seconds} s`,
);
for (const suite of chosen) await suite();
