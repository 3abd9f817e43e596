import { Semaphore } from 'async-mutex';
import { messageOf } from '../../core/index.js';
import type { Entity } from '../contract/entity.js';
import type { EntityReport } from '../report/formats.js';
import { eventTotals, statusOf, totalsOf } from '../report/totals.js';
import type { RunContext } from './context.js';
import { runEntity } from './run-entity.js';

export const reportText = (value: object): string => `${JSON.stringify(value, null, 2)}\n`;

export const reportFile = ({ folder }: Entity, { contract, runId }: RunContext): string =>
  `${contract.reports}/run_${runId}/${folder}/run.json`;

export async function runAndReport(entity: Entity, run: RunContext): Promise<EntityReport> {
  const report = await runEntity(entity, run);
  await run.workspace.storage.write(reportFile(entity, run), reportText(report));
  return report;
}

/** Where entities are run, and how many at a time. */
export interface EntityRunner {
  readonly concurrency: number;
  run(entity: Entity, run: RunContext): Promise<EntityReport>;
}

const IN_PROCESS: EntityRunner = { concurrency: 1, run: runAndReport };

/**
 * Runs the entities. After one aborts or fails, no other begins. Entities that write to the same
 * sink run in the contract's order.
 */
export async function runEntities(
  entities: readonly Entity[],
  run: RunContext,
  runner = IN_PROCESS,
): Promise<{ done: [Entity, EntityReport][]; failure: { readonly cause: unknown } | undefined }> {
  const { emit } = run;
  const slots = new Semaphore(runner.concurrency);
  const reports = new Map<Entity, EntityReport>();
  const lastOfSink = new Map<string, Promise<void>>();
  let failure = undefined as { cause: unknown } | undefined;
  let isStopped = false;
  const runOne = async (entity: Entity): Promise<void> => {
    const name = entity.id;
    emit({ event: 'entity_started', name });
    try {
      const report = await runner.run(entity, run);
      reports.set(entity, report);
      const status = statusOf(report.files);
      if (status === 'aborted') isStopped = true;
      emit({ event: 'entity_finished', name, ...eventTotals(report.results, status) });
    } catch (cause) {
      failure ??= { cause };
      isStopped = true;
      emit({
        event: 'log',
        log_level: 'error',
        code: 'run_failed',
        message: messageOf(cause),
        entity: name,
      });
      emit({ event: 'entity_finished', name, ...eventTotals(totalsOf([]), 'failed') });
    }
  };
  for (const entity of entities) {
    const earlier = lastOfSink.get(entity.sink.accepted);
    const running = slots.runExclusive(async () => {
      await earlier;
      if (!isStopped) await runOne(entity);
    });
    lastOfSink.set(entity.sink.accepted, running);
  }
  await Promise.all(lastOfSink.values());
  const done = entities.flatMap((entity): [Entity, EntityReport][] => {
    const report = reports.get(entity);
    return report ? [[entity, report]] : [];
  });
  return { done, failure };
}
