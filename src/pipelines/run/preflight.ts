import { suggest } from '../../core/index.js';
import {
  columnsOf,
  invalidQuery,
  isNamed,
  namesOf,
  nodeOf,
  nodesIn,
  noSuchTable,
  type Workspace,
} from '../../lake/index.js';
import { predecessors } from '../plan/check-order.js';
import type { Stages, StepPlan } from '../plan/plan.js';

/** Throws for a table that a step reads, no earlier step writes, and that is not there or lacks a column that its source names. */
export function checkTables(
  workspace: Workspace,
  stages: Stages,
  isPending: (step: StepPlan) => boolean,
): Promise<void> {
  return workspace.visit({ isLocal: true }, async (renderer) => {
    for (const [step, earlier] of predecessors(stages)) {
      for (const { spec } of isPending(step) ? Object.values(step.sources) : []) {
        if (spec.kind !== 'table') continue;
        const table = workspace.table(spec.name);
        if (earlier.some(({ writes }) => writes === table.location)) continue;
        const known = workspace.stubs.columnsOf?.(spec.name);
        const stored =
          known === undefined
            ? (await (await table.format()).open(renderer, spec.options))?.columns
            : known;
        if (!stored) {
          throw noSuchTable({ ...table, label: `${spec.name}, which ${step.name} reads,` });
        }
        const columns = [
          ...stored,
          ...(spec.schema ? columnsOf(spec.schema, workspace.models) : []),
        ];
        const filtered = spec.conditions
          .flatMap((condition) => nodesIn(nodeOf(condition)))
          .flatMap((node) => (node.kind === 'column' ? node.name : []));
        const absent = [...filtered, ...(spec.columns ?? [])].find(
          (name) => !columns.some(isNamed(name)),
        );
        if (absent !== undefined) {
          throw invalidQuery(
            `${spec.name} has no column "${absent}", which ${step.name} reads.`,
            suggest(absent, namesOf(columns)),
          );
        }
      }
    }
  });
}
