import type { CellValue } from './cell-value.js';
import type { MergedRange, SheetRow } from './sheet-parser.js';

/**
 * Returns a function that takes a sheet's rows in order, and repeats the value of each merged range in the rows
 * below its first. Only the range's first column is filled, since a cell that spans columns is still one value.
 */
export function mergeFiller(merges: readonly MergedRange[]): (row: SheetRow) => void {
  const waiting = merges.filter(({ top, bottom }) => bottom > top).sort((a, b) => b.top - a.top);
  const activeByColumn = new Map<number, { bottom: number; value: CellValue }>();
  return ({ index, cells }) => {
    for (const [column, { bottom, value }] of activeByColumn) {
      if (index > bottom) activeByColumn.delete(column);
      else cells[column] = value;
    }
    for (let next = waiting.at(-1); next && next.top <= index; next = waiting.at(-1)) {
      waiting.pop();
      const value = next.top === index ? cells[next.left] : undefined;
      if (value) activeByColumn.set(next.left, { bottom: next.bottom, value });
    }
  };
}
