import { allOf, Frame, type Expression, type Operand } from '../frames/builders.js';
import type { Renderer } from '../frames/renderer.js';
import { prune } from './prune.js';
import type { DataFile, NumberedFile, Snapshot } from './table-format.js';

export interface ScanParts {
  readonly snapshot: Snapshot;
  /** Is called with each condition under which the table is read. */
  readonly onRead?: (condition: Expression) => void;
}

function withOrdinals(snapshot: Snapshot, files: readonly DataFile[]): NumberedFile[] {
  if (files === snapshot.files) return files.map((file, ordinal) => ({ file, ordinal }));
  const wanted = new Set(files);
  return snapshot.files.flatMap((file, ordinal) => (wanted.has(file) ? { file, ordinal } : []));
}

/** Returns the rows of some of a table's files, with `ROW_ID`. */
export function scanFiles({ snapshot }: ScanParts, files: readonly DataFile[]): Frame {
  return new Frame((renderer) => {
    const numbered = withOrdinals(snapshot, files);
    if (numbered.length > 0) return snapshot.scan(renderer, numbered, snapshot.columns);
    return renderer.session.scan(
      [],
      snapshot.columns.map((column) => ({ ...column, key: column.name, storedType: column.type })),
    );
  });
}

/**
 * A frame of the table's rows that meet some conditions, with `ROW_ID`. It opens only the files
 * that may hold such rows.
 */
export class TableScan extends Frame {
  constructor(
    private readonly parts: ScanParts,
    readonly conditions: readonly Operand[] = [],
  ) {
    super(async (renderer) =>
      renderer.sql(scanFiles(parts, await this.files(renderer)).where(...conditions)),
    );
  }

  get columns(): Snapshot['columns'] {
    return this.parts.snapshot.columns;
  }

  files(renderer: Renderer): Promise<readonly DataFile[]> {
    const { snapshot, onRead } = this.parts;
    const condition = allOf(this.conditions);
    onRead?.(condition);
    return prune(renderer, snapshot, snapshot.files, condition.node);
  }

  override where(...conditions: Operand[]): TableScan {
    return new TableScan(this.parts, [...this.conditions, ...conditions]);
  }
}
