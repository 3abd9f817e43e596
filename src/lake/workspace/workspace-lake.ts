import { randomUUID } from 'node:crypto';
import type { Column } from '../engine/column-type.js';
import { timed, type WriteReport } from '../engine/write-report.js';
import { invalidData, invalidPipeline } from '../errors.js';
import { Frame } from '../frames/builders.js';
import type { Renderer } from '../frames/renderer.js';
import { hashOf } from '../hash.js';
import {
  compact,
  noSuchTable,
  vacuum,
  type CompactOptions,
  type VacuumOptions,
  type VacuumReport,
} from '../tables/maintenance.js';
import type { TableVersion } from '../tables/table-format.js';
import { checkTarget } from './check-target.js';
import { checkNow } from './checker.js';
import { Lake, type RowsOptions } from './lake.js';
import type { Target } from './targets.js';
import type { Workspace } from './workspace.js';
import { writeTarget } from './write-target.js';

const DEFAULT_MAX_ROWS = 100_000;

/** Reads a frame's rows, and throws if there are more than `maxRows`. */
export async function boundedRows<T>(
  renderer: Renderer,
  frame: Frame,
  maxRows = DEFAULT_MAX_ROWS,
  asText = false,
): Promise<T[]> {
  await renderer.columns(frame);
  const rows = await renderer.session.rows(await renderer.sql(frame.limit(maxRows + 1)), {
    asText,
  });
  if (rows.length > maxRows) {
    throw invalidData(
      `The query gives more than ${maxRows} rows.`,
      'Narrow or limit it, write it to a file, or allow more rows.',
    );
  }
  return rows as T[];
}

export class WorkspaceLake extends Lake {
  constructor(readonly workspace: Workspace) {
    super();
  }

  rows<T>(
    frame: Frame,
    { maxRows, signal, asText }: RowsOptions & { readonly asText?: boolean } = {},
  ): Promise<T[]> {
    return this.workspace.visit({ signal }, (renderer) =>
      boundedRows(renderer, frame, maxRows, asText),
    );
  }

  columns(frame: Frame): Promise<readonly Column[]> {
    return this.workspace.visit({}, (renderer) => renderer.columns(frame));
  }

  async write(
    frame: Frame,
    target: Target,
    { id, signal }: { readonly id?: string; readonly signal?: AbortSignal } = {},
  ): Promise<WriteReport> {
    const { workspace } = this;
    checkNow('The target', workspace, (check) => checkTarget(check, target));
    const { spec } = target;
    if (spec.kind === 'temp' || !(frame instanceof Frame)) {
      throw invalidPipeline(
        'write() takes a frame, and a table or a file.',
        'An intermediate belongs in a pipeline.',
      );
    }
    const identity = { id: hashOf(id ?? randomUUID()), isRepeatable: id !== undefined };
    return timed(() =>
      workspace.visit(
        { signal },
        async (renderer) =>
          (await workspace.stubs.write?.(frame, target, renderer)) ??
          writeTarget(workspace, renderer, frame, spec, identity),
      ),
    );
  }

  async exists(name: string): Promise<boolean> {
    const table = this.workspace.table(name);
    const stubbed = this.workspace.stubs.columnsOf?.(name);
    if (stubbed !== undefined) return stubbed !== null;
    const format = await table.format();
    return (await format.history(1)).length > 0;
  }

  async history(name: string, { limit = 100 } = {}): Promise<TableVersion[]> {
    const table = this.workspace.table(name);
    const versions = await (await table.format()).history(Math.max(1, limit));
    if (versions.length === 0) throw noSuchTable(table);
    return versions;
  }

  compact(name: string, options: CompactOptions = {}): Promise<WriteReport> {
    return timed(() =>
      this.workspace.visit({}, async (renderer) =>
        compact(renderer, this.workspace.table(name), options),
      ),
    );
  }

  vacuum(name: string, options: VacuumOptions = {}): Promise<VacuumReport> {
    return this.workspace.visit({}, async (renderer) =>
      vacuum(renderer, this.workspace.table(name), options),
    );
  }

  async maintain(
    name: string,
    options: CompactOptions & VacuumOptions = {},
  ): Promise<{ compact: WriteReport; vacuum: VacuumReport }> {
    return { compact: await this.compact(name, options), vacuum: await this.vacuum(name, options) };
  }
}
