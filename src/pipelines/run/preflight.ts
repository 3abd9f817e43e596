import { suggest } from '../../core/index.js';
import {
  columnsOf,
  invalidQuery,
  isNamed,
  namesOf,
  nodeOf,
  nodesIn,
  noSuchTable,
  type Renderer,
  type Source,
  type Workspace,
} from '../../lake/index.js';
import { predecessors } from '../plan/check-order.js';
import type { Stages, StepPlan } from '../plan/plan.js';

type TableSource = Extract<Source['spec'], { kind: 'table' }>;

/** Lists the columns that a source filters on or selects. */
function columnsUsedBy(source: TableSource): string[] {
  const filtered = source.conditions
    .flatMap((condition) => nodesIn(nodeOf(condition)))
    .flatMap((node) => (node.kind === 'column' ? node.name : []));
  return [...filtered, ...(source.columns ?? [])];
}

async function checkTable(
  workspace: Workspace,
  renderer: Renderer,
  source: TableSource,
  step: StepPlan,
): Promise<void> {
  const table = workspace.table(source.name);
  let stored = workspace.stubs.columnsOf?.(source.name);
  if (stored === undefined) {
    const format = await table.format();
    stored = (await format.open(renderer, source.options))?.columns;
  }
  if (!stored) throw noSuchTable({ ...table, label: `${source.name}, which ${step.name} reads,` });
  const declared = source.schema ? columnsOf(source.schema, workspace.models) : [];
  const columns = [...stored, ...declared];
  const absent = columnsUsedBy(source).find((name) => !columns.some(isNamed(name)));
  if (absent !== undefined) {
    throw invalidQuery(
      `${source.name} has no column "${absent}", which ${step.name} reads.`,
      suggest(absent, namesOf(columns)),
    );
  }
}

/**
 * Checks each table that a pending step reads and no earlier step writes. It throws if the table
 * does not exist, or lacks a column that the step's source names.
 */
export function checkTables(
  workspace: Workspace,
  stages: Stages,
  isPending: (step: StepPlan) => boolean,
): Promise<void> {
  return workspace.visit({ isLocal: true }, async (renderer) => {
    for (const [step, earlier] of predecessors(stages)) {
      if (!isPending(step)) continue;
      for (const { spec } of Object.values(step.sources)) {
        if (spec.kind !== 'table') continue;
        const { location } = workspace.table(spec.name);
        const isWrittenEarlier = earlier.some(({ writes }) => writes === location);
        if (!isWrittenEarlier) await checkTable(workspace, renderer, spec, step);
      }
    }
  });
}
