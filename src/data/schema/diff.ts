import {
  isSameIndex,
  normalizeColumn,
  type ColumnDefinition,
  type IndexDefinition,
  type Snapshot,
} from './definitions.js';
import type { Step } from './steps.js';

/** Indexes go first and come back last, so that none is in the way of a column that changes. */
const ORDER: readonly Step['op'][] = [
  'dropIndex',
  'createTable',
  'addColumn',
  'alterColumn',
  'dropColumn',
  'dropTable',
  'addIndex',
];

const isSame = (a: ColumnDefinition, b: ColumnDefinition): boolean =>
  JSON.stringify(normalizeColumn(a)) === JSON.stringify(normalizeColumn(b));

const missingFrom =
  (others: readonly IndexDefinition[] = []) =>
  (index: IndexDefinition) =>
    !others.some((other) => isSameIndex(other, index));

/**
 * Lists the steps that turn one schema into another. It never takes a drop and an addition for a
 * renaming.
 */
export function diffSchemas(before: Snapshot, after: Snapshot): Step[] {
  const steps: Step[] = [...before.keys()]
    .filter((table) => !after.has(table))
    .map((table) => ({ op: 'dropTable', table }));
  for (const [table, { columns, indexes }] of after) {
    const old = before.get(table);
    for (const index of indexes.filter(missingFrom(old?.indexes))) {
      steps.push({ op: 'addIndex', table, index });
    }
    if (!old) {
      steps.push({ op: 'createTable', table, columns });
      continue;
    }
    for (const index of old.indexes.filter(missingFrom(indexes))) {
      steps.push({ op: 'dropIndex', table, index });
    }
    for (const column of old.columns.keys()) {
      if (!columns.has(column)) steps.push({ op: 'dropColumn', table, column });
    }
    for (const [column, definition] of columns) {
      const from = old.columns.get(column);
      if (!from) {
        steps.push({ op: 'addColumn', table, column, definition });
      } else if (!isSame(from, definition)) {
        steps.push({ op: 'alterColumn', table, column, definition, from });
      }
    }
  }
  return steps.sort((a, b) => ORDER.indexOf(a.op) - ORDER.indexOf(b.op));
}
