import { createApp, Field, Input, Job, JobContext, Jobs, Model } from 'tenonjs';

@Model()
class Welcome {
  @Field.email() address!: string;
}

@Job({ queue: 'mail', retries: 3, timeout: '30s' })
class SendWelcome {
  async execute(@Input() { address }: Welcome, job: JobContext): Promise<string> {
    await job.progress(50);
    return `Sent to ${address}`;
  }
}

const app = await createApp({
  components: [SendWelcome],
  database: { url: 'sqlite::memory:', synchronize: true },
});

const jobs = app.get(Jobs);
const { id } = await jobs.dispatch(SendWelcome, { payload: { address: 'a@example.com' } });
console.log((await jobs.get(id)).state);
await app.close();

process.exit(0);
export {};
