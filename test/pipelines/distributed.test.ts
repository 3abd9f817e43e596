import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { Field, Model } from 'tenonjs';
import {
  fromTemp,
  ingestJob,
  intoTable,
  intoTemp,
  Lake,
  param,
  Pipeline,
  Pipelines,
  sql,
  Step,
  fromTable,
  type Frames,
} from 'tenonjs/etl';
import { stringify } from 'yaml';
import { bootError, deferred, inMemory, start, temporaryFolder, until } from '../support/apps.js';
import { onEachBackEnd } from '../support/jobs.js';
import { entityWith, inbox } from '../ingest/contracts.js';

@Model()
class Day {
  @Field.date() date!: string;
}

/** Each app has classes of its own, so that a step can tell where it runs. */
function pipeline(
  worker: string,
  meet: (step: string, signal: AbortSignal) => unknown = () => undefined,
) {
  const part = (name: string) => {
    @Step({ target: intoTemp('parts', { mode: 'append' }) })
    class Part {
      async execute(_: unknown, __: unknown, { signal }: any) {
        await meet(name, signal);
        return sql`SELECT ${worker} AS worker, ${param('date')} AS day`;
      }
    }
    return Object.defineProperty(Part, 'name', { value: name });
  };
  @Step({ sources: { parts: fromTemp('parts') }, target: intoTable('t').append() })
  class Store {
    async execute({ parts }: Frames<'parts'>, _: unknown, { signal }: any) {
      await meet('Store', signal);
      return parts;
    }
  }
  @Pipeline({ name: 'p', params: Day, steps: [[part('A'), part('B')], Store] })
  class P {}
  return P;
}

const params = { date: '2026-03-01' };

onEachBackEnd(({ run, freshUrl }) => {
  /** Two workers that share a database and a lake, and take one part each at a time. */
  async function workers(componentsOf: (name: string) => any[]) {
    const etl = { root: temporaryFolder(), spread: true };
    const database = { url: await freshUrl() };
    const jobs = { queues: { 'etl-parts': { concurrency: 1 } } };
    const worker = (name: string) => run({ components: componentsOf(name), etl, database, jobs });
    await worker('one');
    return { ...(await worker('two')), root: etl.root };
  }

  test('steps that are side by side run on two workers at once, and a retry doubles nothing', async () => {
    const ran: string[] = [];
    const meet = async (step: string) => {
      ran.push(step);
      if (ran.length === 3) throw new Error('Down.');
      await until(() => ran.length % 3 !== 1);
    };
    const { app, root } = await workers((name) => [pipeline(name, meet)]);
    const attempt = () => app.get(Pipelines).run('p', { params, correlationId: 'night' });
    await expect(attempt()).rejects.toThrow(/p failed in Store: .*Down\./);
    expect((await attempt()).steps.at(-1)).toMatchObject({
      status: 'succeeded',
      write: { rows: 2 },
    });
    expect(await app.get(Lake).rows(fromTable('t').sort('worker'))).toEqual([
      { worker: 'one', day: '2026-03-01' },
      { worker: 'two', day: '2026-03-01' },
    ]);
    expect(readdirSync(join(root, '_checkpoints'), { recursive: true })).toEqual([]);
  });

  test("an ingest job's entities are jobs, and its summary has them all", async () => {
    const box = inbox({}, { 'a.csv': 'id,name\n1,ash\nx,elm\n' });
    const entities = ['a', 'b', 'c'].map((name) =>
      entityWith({ name, sink: { accepted: { path: `ok/${name}` } } }),
    );
    box.save('contract.yml', stringify({ version: '0.3', entities }));
    const Ingest = ingestJob({ name: 'ingest', contract: box.at('contract.yml') });
    const { jobs, reaches } = await workers(() => [Ingest]);
    const { result } = await reaches('succeeded', await jobs.dispatch(Ingest));
    expect(result).toMatchObject({
      status: 'rejected',
      results: { accepted_total: 3, rejected_total: 3 },
    });
    expect(await jobs.list({ queue: 'etl-parts', state: 'succeeded' })).toHaveLength(3);
  });
});

test('a run that is stopped stops its steps on their workers', async () => {
  const begun = deferred();
  const stopped = deferred();
  const meet = (step: string, signal: AbortSignal) => {
    begun.resolve();
    signal.addEventListener('abort', () => stopped.resolve());
    return stopped.promise;
  };
  const etl = { root: temporaryFolder(), spread: true };
  const app = await start({
    components: [pipeline('one', meet)],
    etl,
    database: inMemory,
    jobs: { pollInterval: 20 },
  });
  const stop = new AbortController();
  const running = app.get(Pipelines).run('p', { params, signal: stop.signal });
  await begun.promise;
  stop.abort(new Error('Enough.'));
  await expect(running).rejects.toThrow('Enough.');
  await stopped.promise;
  expect(await app.get(Lake).exists('t')).toBe(false);
});

test('a worker that does not share the storage says so', async () => {
  const database = { url: `sqlite:${temporaryFolder()}/jobs.db`, synchronize: true };
  const appWith = (worker: boolean) =>
    start({
      components: [pipeline('one')],
      etl: { root: temporaryFolder(), spread: true },
      database,
      jobs: { worker, pollInterval: 20 },
    });
  await appWith(true);
  await expect((await appWith(false)).get(Pipelines).run('p', { params })).rejects.toThrow(
    'Give all workers the same storage',
  );
});

test('the boot refuses parts in the queue of the runs that wait for them', async () => {
  const error = await bootError({
    components: [pipeline('one')],
    etl: { spread: { queue: 'default' } },
    database: inMemory,
  });
  expect(error.message).toContain('Give etl.spread another queue');
});
