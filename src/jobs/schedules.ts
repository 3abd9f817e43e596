import { AlreadyExistsError, type Repository } from '../data/index.js';
import { nextTime } from './cron.js';
import type { JobStore } from './store.js';
import { FORMAT, type ScheduleRow } from './tables.js';

/**
 * Runs cron schedules. Each pattern is read from the table and not from the process, so instances of
 * two versions of an app still keep one schedule.
 */
export class Schedules {
  constructor(
    private readonly rows: Repository<ScheduleRow>,
    private readonly store: JobStore,
  ) {}

  /** Makes the table say what this app's classes do. */
  async declare(): Promise<void> {
    const stored = await this.rows.list();
    for (const { name, cron: pattern, timeZone } of this.store.definitions.values()) {
      const row = stored.find((schedule) => schedule.name === name);
      if (row && row.format > FORMAT) continue;
      if (pattern === undefined) {
        if (row) await this.rows.deleteMany({ name });
      } else if (row?.pattern !== pattern || row.timeZone !== timeZone) {
        const values = { format: FORMAT, pattern, timeZone, nextAt: nextTime(pattern, timeZone) };
        try {
          if (row) await this.rows.updateMany({ name }, values);
          else await this.rows.create({ name, ...values });
        } catch (error) {
          // Another instance has stored the schedule at the same moment.
          if (!(error instanceof AlreadyExistsError)) throw error;
        }
      }
    }
  }

  /**
   * Stores a job for each schedule that is due. Only the instance that moves the schedule on stores
   * it, and missed runs are merged into one job.
   */
  async fire(): Promise<void> {
    const { rows, store } = this;
    if (![...store.definitions.values()].some(({ cron }) => cron !== undefined)) return;
    const due = await rows.list({
      where: { nextAt: { lte: new Date() }, format: { lte: FORMAT } },
    });
    for (const { name, pattern, timeZone, nextAt } of due) {
      const definition = store.definitions.get(name);
      if (!definition) continue;
      await store.unitOfWork.run(async () => {
        const following = nextTime(pattern, timeZone);
        const moved = await rows.updateMany({ name, pattern, nextAt }, { nextAt: following });
        if (moved > 0) await store.add(definition, {}, { runAt: nextAt });
      });
    }
  }
}
