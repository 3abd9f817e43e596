import { deepStrictEqual } from 'node:assert';
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { fromRoot, pythonTools } from '../python.js';
import { interleaved, median, row, settings, verdict } from '../report.js';

/** Of every thousand, one repeats an id, two lack a name and five have no amount that can be read. */
const orders = (count: number): string => `SELECT
  CASE WHEN i % 1000 = 7 THEN i - 1 ELSE i END AS id,
  CASE WHEN i % 500 <> 3 THEN 'customer ' || hash(i) % 100000 END AS name,
  'user' || i || '@example.com' AS email,
  ['DE', 'FR', 'US', 'JP'][i % 4 + 1] AS country,
  CASE WHEN i % 200 = 1 THEN 'n/a' ELSE CAST(hash(i + 1) % 1000000 / 100 AS VARCHAR) END AS amount,
  i % 17 AS quantity,
  i % 3 = 0 AS active,
  DATE '2026-01-01' + CAST(i % 365 AS INTEGER) AS day,
  strftime(TIMESTAMP '2026-01-01' + to_seconds(3 * i), '%Y-%m-%dT%H:%M:%S') AS created
  FROM range(${count}) t(i)`;

export const contract = (source: string, hasKey: boolean): string => `version: "0.3"
entities:
  - name: orders
    source: ${source}
    sink:
      accepted: { format: parquet, path: out/accepted }
      rejected: { format: csv, path: out/rejected }
    policy: { severity: reject }
    schema:
      columns:
        - { name: id, type: int64, nullable: false, unique: ${String(hasKey)} }
        - { name: name, type: string, nullable: false }
        - { name: email, type: string }
        - { name: country, type: string }
        - { name: amount, type: float64 }
        - { name: quantity, type: int32 }
        - { name: active, type: boolean }
        - { name: day, type: date }
        - { name: created, type: datetime }
`;

const CSV_SOURCE = '{ format: csv, path: orders.csv, options: { separator: "," } }';

export interface Measured {
  readonly seconds: number;
  readonly cpuSeconds: number;
  readonly megabytes: number;
  readonly results: unknown;
}

/** A whole process, with its start. */
export function measured(folder: string, command: readonly string[]): Measured {
  const usage = join(folder, 'usage.txt');
  rmSync(join(folder, 'out'), { recursive: true, force: true });
  const summary = execFileSync(
    'time',
    ['-f', '%e %M %U %S', '-o', usage, 'taskset', '-c', '0,1', ...command],
    {
      encoding: 'utf8',
      stdio: 'pipe',
    },
  );
  const [seconds = NaN, kilobytes = NaN, user = NaN, system = NaN] = readFileSync(usage, 'utf8')
    .split(' ')
    .map(Number);
  return {
    seconds,
    cpuSeconds: user + system,
    megabytes: kilobytes / 1024,
    results: (JSON.parse(summary) as Measured).results,
  };
}

export async function ingest(): Promise<void> {
  const folder = mkdtempSync(join(tmpdir(), 'tenon-bench-'));
  const file = join(folder, 'contract.yml');
  const commands = {
    tenon: [process.execPath, fromRoot('dist/cli/main.js'), 'ingest', 'run', '--json', '-c', file],
    floe: [(await pythonTools())('python'), fromRoot('bench/python/ingest.py'), file],
  };
  const connection = await (await DuckDBInstance.create()).connect();
  const memory: number[] = [];
  for (const millions of [1, 10]) {
    await connection.run(`COPY (${orders(millions * 1e6)}) TO '${join(folder, 'orders.csv')}'`);
    for (const hasKey of [true, false]) {
      const title = `${millions} million rows of CSV, with ${hasKey ? 'a' : 'no'} unique key`;
      if (!settings.cases.test(title)) continue;
      writeFileSync(file, contract(CSV_SOURCE, hasKey));
      const runs = await interleaved(Object.values(commands), (command) =>
        measured(folder, command),
      );
      deepStrictEqual(runs[0]?.[0]?.results, runs[1]?.[0]?.results);
      console.log(`\n${title}`);
      const [own = NaN, other = NaN] = runs.map((each, index) => {
        const seconds = median(each.map((run) => run.seconds));
        const megabytes = median(each.map((run) => run.megabytes));
        row(
          Object.keys(commands)[index] ?? '',
          `${seconds.toFixed(2)} s`,
          `${megabytes.toFixed(0)} MB`,
        );
        if (index === 0 && hasKey) memory.push(megabytes);
        return seconds;
      });
      verdict('the time of Floe', own / other, { most: 1 });
    }
  }
  const [small, large] = memory;
  if (small && large) verdict('the memory, for ten times the rows', large / small, { most: 1.2 });
  rmSync(folder, { recursive: true });
}
