import { columnsOf } from '../engine/resolve-schema.js';
import type { Written } from '../engine/write-report.js';
import { writeFileTarget } from '../files/file-target.js';
import { formatOf, type WrittenFormat } from '../files/formats.js';
import { fillPath } from '../files/path-template.js';
import type { Frame } from '../frames/builders.js';
import type { Renderer } from '../frames/renderer.js';
import { history } from '../tables/history/history-plan.js';
import type { LoadPlan } from '../tables/load-plan.js';
import type { LoadStrategy } from '../tables/load-strategy.js';
import { loadTable } from '../tables/load-table.js';
import * as modes from '../tables/modes.js';
import { RUN_MARK } from '../tables/table-format.js';
import { filePath } from './places.js';
import type { EtlSettings } from './settings.js';
import type { Mode, TableSpec, TargetSpec } from './targets.js';
import type { Workspace } from './workspace.js';

/** Identifies a write across its attempts. */
export interface WriteIdentity {
  readonly id: string;
  readonly isRepeatable: boolean;
}

function planOf(mode: Mode, { strategies = {} }: EtlSettings): LoadPlan {
  switch (mode.name) {
    case 'append':
    case 'replace':
      return modes[mode.name];
    case 'replacePartitions':
      return modes.replacePartitions(mode.columns);
    case 'replacePartition':
      return modes.replacePartition(mode.values);
    case 'replaceWhere':
      return modes.replaceWhere(mode.condition);
    case 'upsert':
    case 'mergeOverwrite':
      return modes[mode.name](mode.options);
    case 'history':
      return history(mode.options);
    case 'using':
      return modes.custom(
        mode.strategy,
        strategies[mode.strategy] as LoadStrategy<never>,
        mode.options,
      );
  }
}

function writeTable(
  workspace: Workspace,
  renderer: Renderer,
  frame: Frame,
  { name, mode, schema, partitionBy }: TableSpec,
  { id, isRepeatable }: WriteIdentity,
): Promise<Written> {
  return loadTable(renderer, workspace.table(name), frame, {
    plan: planOf(mode as Mode, workspace.settings),
    mode: mode?.options.schema ?? 'strict',
    declared: schema ? columnsOf(schema, workspace.models) : [],
    partitionBy,
    mark: isRepeatable ? RUN_MARK + id : undefined,
  });
}

/** Writes a frame to a table or a file. The caller must have checked the target. */
export async function writeTarget(
  workspace: Workspace,
  renderer: Renderer,
  frame: Frame,
  spec: TargetSpec & { kind: 'table' | 'file' },
  identity: WriteIdentity,
): Promise<Written> {
  if (spec.kind === 'table') return writeTable(workspace, renderer, frame, spec, identity);
  const { storage, settings } = workspace;
  const { path, options } = spec;
  const location = workspace.locate(fillPath(filePath(path, settings), renderer.params));
  const format = formatOf(location, options.format) as WrittenFormat;
  return writeFileTarget(renderer.session, storage, await renderer.sql(frame), {
    location,
    format,
    options,
    id: identity.id,
    mayExist: identity.isRepeatable,
  });
}
