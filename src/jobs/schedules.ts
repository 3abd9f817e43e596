import { AlreadyExistsError, type Repository } from '../data/index.js';
import { nextTime } from './cron.js';
import type { JobStore } from './store.js';
import { FORMAT, type ScheduleRow } from './tables.js';

/** The pattern is the table's and not the process's, so instances of two versions still keep one schedule. */
export class Schedules {
  constructor(
    private readonly rows: Repository<ScheduleRow>,
    private readonly store: JobStore,
  ) {}

  /** Makes the table say what this app's classes do. */
  async declare(): Promise<void> {
    const stored = await this.rows.list();
    for (const { name, cron: pattern, timeZone } of this.store.definitions.values()) {
      const row = stored.find((each) => each.name === name);
      if (row && row.format > FORMAT) continue;
      if (pattern === undefined) {
        if (row) await this.rows.deleteMany({ name });
      } else if (row?.pattern !== pattern || row.timeZone !== timeZone) {
        const values = { format: FORMAT, pattern, timeZone, nextAt: nextTime(pattern, timeZone) };
        await (
          row ? this.rows.updateMany({ name }, values) : this.rows.create({ name, ...values })
        ).catch((error: unknown) => {
          if (!(error instanceof AlreadyExistsError)) throw error;
        });
      }
    }
  }

  /** Whoever moves a schedule on also stores its job. Times that were missed make one job together. */
  async fire(): Promise<void> {
    const { rows, store } = this;
    if (![...store.definitions.values()].some(({ cron }) => cron !== undefined)) return;
    for (const { name, pattern, timeZone, nextAt } of await rows.list({
      where: { nextAt: { lte: new Date() }, format: { lte: FORMAT } },
    })) {
      const definition = store.definitions.get(name);
      if (!definition) continue;
      await store.unitOfWork.run(async () => {
        if (
          (await rows.updateMany(
            { name, pattern, nextAt },
            { nextAt: nextTime(pattern, timeZone) },
          )) > 0
        ) {
          await store.add(definition, {}, { runAt: nextAt });
        }
      });
    }
  }
}
