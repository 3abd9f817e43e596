import { strictEqual } from 'node:assert';
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fromRoot, pythonTools } from '../python.js';
import { interleaved, median, row, verdict } from '../report.js';
import { contract, measured, type Measured } from './ingest.js';

const ROWS = 500_000;

/** Prints the medians of one program's runs, and returns its CPU time. */
function report(name: string, runs: readonly Measured[]): number {
  for (const { results } of runs) {
    strictEqual((results as { accepted_total: number }).accepted_total, ROWS);
  }
  const cpuSeconds = median(runs.map((run) => run.cpuSeconds));
  const megabytes = median(runs.map((run) => run.megabytes));
  row(name, `${cpuSeconds.toFixed(1)} s of CPU`, `${megabytes.toFixed(0)} MB`);
  return cpuSeconds;
}

/** Tenon checks the rows and writes them as Parquet. openpyxl only reads them, in its streaming mode. */
export async function xlsx(): Promise<void> {
  const folder = mkdtempSync(join(tmpdir(), 'tenon-bench-'));
  const workbook = join(folder, 'orders.xlsx');
  const file = join(folder, 'contract.yml');
  const python = (await pythonTools())('python');
  const script = fromRoot('bench/python/workbook.py');
  execFileSync(python, [script, 'write', workbook, String(ROWS)]);
  writeFileSync(file, contract('{ format: xlsx, path: orders.xlsx }', false));
  const commands = [
    [process.execPath, fromRoot('dist/cli/main.js'), 'ingest', 'run', '--json', '-c', file],
    [python, script, 'read', workbook],
  ];
  const [tenonRuns = [], openpyxlRuns = []] = await interleaved(commands, (command) =>
    measured(folder, command),
  );
  console.log(`\n${ROWS} rows of XLSX`);
  const ratio = report('tenon', tenonRuns) / report('openpyxl', openpyxlRuns);
  verdict('the CPU time of openpyxl', ratio, { most: 1 });
  rmSync(folder, { recursive: true });
}
