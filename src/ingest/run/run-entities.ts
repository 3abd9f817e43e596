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
  readonly atOnce: number;
  run(entity: Entity, run: RunContext): Promise<EntityReport>;
}

const HERE: EntityRunner = { atOnce: 1, run: runAndReport };

/** After an entity that aborts or fails, no other begins. Those that write one sink go in the contract's order. */
export async function runEntities(
  entities: readonly Entity[],
  run: RunContext,
  runner = HERE,
): Promise<{ done: [Entity, EntityReport][]; failure: { readonly cause: unknown } | undefined }> {
  const { emit } = run;
  const places = new Semaphore(runner.atOnce);
  const reports = new Map<Entity, EntityReport>();
  const lastOfSink = new Map<string, Promise<void>>();
  let failure = undefined as { cause: unknown } | undefined;
  let hasEnded = false;
  const runOne = async (entity: Entity): Promise<void> => {
    const name = entity.id;
    emit({ event: 'entity_started', name });
    try {
      const report = await runner.run(entity, run);
      reports.set(entity, report);
      hasEnded ||= statusOf(report.files) === 'aborted';
      emit({
        event: 'entity_finished',
        name,
        ...eventTotals(report.results, statusOf(report.files)),
      });
    } catch (cause) {
      failure = failure ?? { cause };
      hasEnded = true;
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
    const own = places.runExclusive(async () => {
      await earlier;
      if (!hasEnded) await runOne(entity);
    });
    lastOfSink.set(entity.sink.accepted, own);
  }
  await Promise.all(lastOfSink.values());
  return {
    failure,
    done: entities.flatMap((entity) =>
      [reports.get(entity)].flatMap((report): [Entity, EntityReport][] =>
        report ? [[entity, report]] : [],
      ),
    ),
  };
}
