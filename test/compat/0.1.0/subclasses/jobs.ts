import assert from 'node:assert/strict';
import { createApp, Job, Jobs, Singleton, type DispatchOptions, type JobStatus } from 'tenonjs';

@Job()
class Greet {
  execute(): void {}
}

class FakeJobs extends Jobs {
  readonly dispatched: unknown[] = [];

  async dispatch(job: { name: string }, options?: DispatchOptions) {
    this.dispatched.push([job.name, options?.delay]);
    return { id: 'one', queue: 'default' };
  }

  async get(id: string): Promise<JobStatus> {
    const times = { runAt: new Date(0), attempts: 0, progress: 0 };
    return { id, name: 'Greet', queue: 'default', state: 'waiting', ...times };
  }

  async list(): Promise<JobStatus[]> {
    return [await this.get('one')];
  }

  async retry(): Promise<void> {}
}

@Singleton()
class Greeter {
  constructor(readonly jobs: Jobs) {}
}

const fake = new FakeJobs();
const literal: Jobs = {
  dispatch: (job, options) => fake.dispatch(job, options),
  get: (id) => fake.get(id),
  list: () => fake.list(),
  retry: () => fake.retry(),
};

for (const useValue of [fake, literal]) {
  const app = await createApp({ components: [Greeter], providers: [{ provide: Jobs, useValue }] });
  const { jobs } = app.get(Greeter);
  assert.equal((await jobs.dispatch(Greet, { delay: '1s' })).id, 'one');
  assert.equal((await jobs.list({ state: 'waiting' }))[0]?.state, 'waiting');
  await app.close();
}
assert.deepEqual(fake.dispatched, [
  ['Greet', '1s'],
  ['Greet', '1s'],
]);
