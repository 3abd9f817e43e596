import { HttpError, Teardown } from '../../core/index.js';
import { Jobs, type JobStatus } from '../../jobs/index.js';
import { CommandError, usageError } from '../command-error.js';
import { loadApp } from '../load-app.js';
import type { AppFlags } from '../options.js';
import { note, paint, print, printJson, printTable } from '../terminal.js';

const PAGE_SIZE = 1000;
const MAX_ERROR_LENGTH = 120;

/** Opens the database and nothing else: no singleton, worker, schedule or migration starts. */
async function withJobs<T>(flags: AppFlags, work: (jobs: Jobs) => Promise<T>): Promise<T> {
  const { container, data, jobs } = (await loadApp(flags)).app;
  if (jobs.describe().length === 0) throw new CommandError('The app has no @Job class.');
  const teardown = new Teardown();
  data.skipAppSchema();
  try {
    await container.start(teardown, Jobs);
    return await work(container.get(Jobs));
  } finally {
    await teardown.run();
  }
}

export async function list(
  flags: AppFlags & NonNullable<Parameters<Jobs['list']>[0]>,
): Promise<void> {
  const statuses = await withJobs(flags, (jobs) => jobs.list(flags));
  if (flags.json) return printJson(statuses);
  if (statuses.length === 0) return print('There are no such jobs.');
  printTable(
    ['ID', 'JOB', 'QUEUE', 'STATE', 'ATTEMPTS', 'DUE', 'ERROR'],
    statuses.map(({ id, name, queue, state, attempts, runAt, error = '' }) => [
      id,
      name,
      queue,
      state,
      String(attempts),
      runAt.toISOString(),
      error.length > MAX_ERROR_LENGTH ? `${error.slice(0, MAX_ERROR_LENGTH)}…` : error,
    ]),
  );
}

/** Reads all the ids before any job is retried, since a retried job may fail again at once. */
async function failedIds(jobs: Jobs, queue: string | undefined): Promise<string[]> {
  const ids: string[] = [];
  let page: JobStatus[];
  do {
    page = await jobs.list({ state: 'failed', queue, limit: PAGE_SIZE, offset: ids.length });
    ids.push(...page.map(({ id }) => id));
  } while (page.length === PAGE_SIZE);
  return ids;
}

export async function retry(
  ids: readonly string[],
  flags: AppFlags & { readonly all?: boolean; readonly queue?: string },
): Promise<void> {
  const hasIds = ids.length > 0;
  if (hasIds === Boolean(flags.all)) usageError('Give either the ids of jobs, or --all.');
  if (flags.queue !== undefined && !flags.all) usageError('--queue goes with --all.');
  const retried: string[] = [];
  const refused: { id: string; reason: string }[] = [];
  await withJobs(flags, async (jobs) => {
    for (const id of new Set(flags.all ? await failedIds(jobs, flags.queue) : ids)) {
      try {
        await jobs.retry(id);
        retried.push(id);
      } catch (error) {
        if (!(error instanceof HttpError)) throw error;
        refused.push({ id, reason: error.message });
      }
    }
  });
  if (flags.json) {
    printJson({ retried, refused });
  } else {
    for (const id of retried) print(`${paint('green', 'retried')} ${id}`);
    for (const { id, reason } of refused) note(`${id}: ${reason}`);
    if (retried.length + refused.length === 0) print('No job has failed.');
  }
  if (refused.length > 0) throw new CommandError();
}
