import type { ScannedFile } from '../engine.js';
import { allOf, type Expression, type Operand } from '../frames/expression.js';
import { Frame } from '../frames/frame.js';
import type { Renderer } from '../frames/renderer.js';
import type { Storage } from '../storage/storage.js';
import { prune } from './prune.js';
import type { DataFile, Snapshot } from './table-format.js';

export interface ScanParts {
  readonly snapshot: Snapshot;
  readonly storage: Storage;
  /** Hears of each condition that the table is read under. */
  readonly onRead?: (condition: Expression) => void;
}

/** The rows of some of a table's files, with `ROW_ID`. */
export function scanFiles({ snapshot, storage }: ScanParts, files: readonly DataFile[]): Frame {
  return new Frame(async (to) => {
    const ordinals = new Map(snapshot.files.map((file, ordinal) => [file, ordinal]));
    const scanned: ScannedFile[] = [];
    for (const file of files)
      scanned.push({
        path: await storage.fetch(file.location),
        ordinal: ordinals.get(file) ?? 0,
        partition: file.partition,
        deleted: (await file.deleted?.()) ?? [],
      });
    return to.session.scan(scanned, snapshot.columns);
  });
}

/** The rows of a table that meet some conditions, with `ROW_ID`. It opens only the files that may hold them. */
export class TableScan extends Frame {
  constructor(
    private readonly parts: ScanParts,
    readonly conditions: readonly Operand[] = [],
  ) {
    super(async (to) => to.sql(scanFiles(parts, await this.files(to)).where(...conditions)));
  }

  get columns(): Snapshot['columns'] {
    return this.parts.snapshot.columns;
  }

  files(to: Renderer): Promise<readonly DataFile[]> {
    const { snapshot, onRead } = this.parts;
    const condition = allOf(this.conditions);
    onRead?.(condition);
    return prune(to, snapshot, snapshot.files, condition.node);
  }

  override where(...conditions: Operand[]): TableScan {
    return new TableScan(this.parts, [...this.conditions, ...conditions]);
  }
}
