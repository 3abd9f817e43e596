import {
  Field,
  Input,
  Job,
  JobContext,
  Jobs,
  Model,
  type AppOptions,
  type JobOptions,
} from 'tenonjs';
import { isInstalled, startServer } from '../../scripts/database-servers.js';
import { until } from './apps.js';
import { onEachDatabase } from './databases.js';
import { describeWith } from './needs.js';

@Model()
export class Count {
  @Field.integer({ min: 0, default: 0 }) n!: number;
}

export function jobOf(
  name: string,
  work: (payload: Count, job: JobContext) => unknown,
  options: JobOptions = {},
) {
  @Job({ name, ...options })
  class Work {
    execute(@Input(Field.object(() => Count, { optional: true })) payload: Count, job: JobContext) {
      return work(payload, job);
    }
  }
  return Work;
}

type Tools = Parameters<Parameters<typeof onEachDatabase>[0]>[0];

function toolsFor({ open, freshUrl }: Tools, backEnd: () => object) {
  const settings = (own = {}) => ({ pollInterval: 25, ...backEnd(), ...own });
  const run = async (options: AppOptions) => {
    const server = await open({ ...options, jobs: settings(options.jobs) });
    const jobs = server.app.get(Jobs);
    const reaches = async (state: string, { id }: { id: string }) =>
      until(async () => (await jobs.get(id)).state === state).then(() => jobs.get(id));
    return { ...server, jobs, reaches };
  };
  return { run, settings, freshUrl };
}

/** Declares one suite for the embedded queue on each database, and one for Redis. */
export function onEachBackEnd(suite: (tools: ReturnType<typeof toolsFor>) => void) {
  describe('embedded', () => onEachDatabase((tools) => suite(toolsFor(tools, () => ({})))));
  describeWith(isInstalled('redis'), 'Redis is not installed')('through Redis', () => {
    let redis: Awaited<ReturnType<typeof startServer>>;
    let tests = 0;
    beforeAll(async () => (redis = await startServer('redis')));
    beforeEach(() => void tests++);
    afterAll(() => redis.remove());
    onEachDatabase(
      (tools) => suite(toolsFor(tools, () => ({ redis: redis.url, prefix: `test${tests}` }))),
      ['postgres'],
    );
  });
}
