import { Queue, Worker } from 'bullmq';
import { Redis } from 'ioredis';
import { CONCURRENCY, drive, redisUrl, work } from './drive.js';

const connection = new Redis(redisUrl, { maxRetriesPerRequest: null });
await connection.flushall();
const queue = new Queue<{ n: number }>('bench', { connection });
const worker = new Worker<{ n: number }>('bench', ({ data }) => Promise.resolve(work(data.n)), {
  connection,
  concurrency: CONCURRENCY,
});
await drive(
  (n) => queue.add('double', { n }),
  async () => (await queue.getActiveCount()) === 0,
);
await Promise.all([worker.close(), queue.close()]);
connection.disconnect();
