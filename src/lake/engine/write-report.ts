/**
 * Reports what a late load changed in a history table, so that what was computed from it can be run
 * again.
 */
export interface RepairReport {
  /** The first 1,000 keys whose history has changed. */
  readonly keys: readonly Readonly<Record<string, unknown>>[];
  readonly keyCount: number;
  /** The late load's date, and those of the later loads. */
  readonly dates: readonly string[];
  readonly warnings: readonly string[];
}

/** Reports what one write did. */
export interface WriteReport {
  /** The location of the table or file. */
  readonly location: string;
  /**
   * The number of new rows and new versions of rows. Rows that were only copied to another file do
   * not count.
   */
  readonly rows: number;
  readonly files: number;
  readonly bytes: number;
  readonly milliseconds: number;
  /** The number of a table's rows that were deleted or replaced. */
  readonly rowsRemoved?: number;
  readonly filesRemoved?: number;
  /** The table's version after the write. */
  readonly version?: number;
  readonly repair?: RepairReport;
}

export type Written = Omit<WriteReport, 'milliseconds'>;

export async function timed(write: () => Promise<Written>): Promise<WriteReport> {
  const start = performance.now();
  return { ...(await write()), milliseconds: Math.round(performance.now() - start) };
}

export const sizeOf = (files: readonly { readonly size: number }[]): number =>
  files.reduce((sum, { size }) => sum + size, 0);
