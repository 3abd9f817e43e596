import { strictEqual } from 'node:assert';
import { execFileSync } from 'node:child_process';

/** Runs a program on both cores, and checks its count of rows. */
export function timed(rows: number, ...command: string[]): { seconds: number; megabytes: number } {
  const [seconds = NaN, written, megabytes = NaN] = execFileSync(
    'taskset',
    ['-c', '0,1', ...command],
    { encoding: 'utf8' },
  )
    .split(' ')
    .map(Number);
  strictEqual(written, rows);
  return { seconds, megabytes };
}
