import { createApp, Field, Input, Job, Jobs, Model } from 'tenonjs';
import { CONCURRENCY, databaseUrl, drive, redisUrl, work } from './drive.js';

@Model()
class Count {
  @Field.integer() n!: number;
}

@Job()
class Double {
  execute(@Input() { n }: Count): number {
    return work(n);
  }
}

const app = await createApp({
  components: [Double],
  database: { url: databaseUrl },
  jobs: { redis: redisUrl, concurrency: CONCURRENCY },
  log: { destination: process.stderr },
});
const jobs = app.get(Jobs);
await drive(
  (n) => jobs.dispatch(Double, { payload: { n } }),
  async () => (await jobs.list({ state: 'running', limit: 1 })).length === 0,
);
await app.close();
