import { findDuplicate, type Column } from '../engine/column-type.js';
import { invalidData } from '../errors.js';

/** Normalises a name, so that `Order ID`, `order_id` and `orderId` are equal. */
export const bareName = (name: string): string =>
  name
    .normalize('NFC')
    .toLowerCase()
    .replace(/[\s_-]+/g, '');

export const declaredFor = (heading: string, declared: readonly Column[]): Column | undefined =>
  declared.find(({ name }) => name === heading) ??
  declared.find(({ name }) => bareName(name) === bareName(heading));

export const keyCaseConflict = (label: string, firstKey: unknown, secondKey: unknown): Error =>
  invalidData(
    `${label} has the keys ${JSON.stringify(firstKey)} and ${JSON.stringify(secondKey)}, which differ only in case.`,
    'Spell them alike, or rename one.',
  );

/** Returns the name of each column. Those at the right that have no heading get none. */
export function headerNames(
  cells: readonly string[],
  isHeader: boolean,
  declared: readonly Column[],
  label: string,
): (string | undefined)[] {
  const headings = cells.map((cell, index) =>
    isHeader ? cell.trim() : (declared[index]?.name ?? `column_${index + 1}`),
  );
  const last = headings.findLastIndex(Boolean);
  const names = headings.slice(0, last + 1).map((heading, index) => ({
    name: declaredFor(heading, declared)?.name ?? (heading || `column_${index + 1}`),
  }));
  const duplicate = findDuplicate(names);
  if (duplicate) {
    throw invalidData(
      `${label} has the column "${duplicate.name}" twice.`,
      'Rename one. If the file has no header, set the option header: false.',
    );
  }
  return headings.map((_, index) => names[index]?.name);
}
