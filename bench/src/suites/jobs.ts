import { execFileSync } from 'node:child_process';
import { administer, withDatabase } from '../databases.js';
import { compiled } from '../load.js';
import { interleaved, median, row, verdict } from '../report.js';

const PROGRAMS = ['tenon', 'bullmq'];

export function jobs(): Promise<void> {
  return withDatabase('postgres', (database) =>
    withDatabase('redis', async (redis) => {
      const rounds = await interleaved(PROGRAMS, async (name) => {
        await administer(database, 'DROP TABLE IF EXISTS tenon_jobs');
        const command = ['-c', '0', process.execPath, compiled(`queues/${name}`), redis, database];
        return Number(execFileSync('taskset', command, { encoding: 'utf8', timeout: 300_000 }));
      });
      const rates = rounds.map(median);
      console.log('\njobs dispatched and finished through Redis');
      rates.forEach((rate, index) => row(PROGRAMS[index] ?? '', `${rate.toFixed(0)} /s`));
      verdict('bare BullMQ', (rates[0] ?? NaN) / (rates[1] ?? NaN), { least: 0.6 });
    }),
  );
}
