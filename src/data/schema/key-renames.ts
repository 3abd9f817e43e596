import {
  copySnapshot,
  type ColumnDefinition,
  type Snapshot,
  type TableDefinition,
} from './definitions.js';
import { diffSchemas } from './diff.js';
import { SchemaRecorder } from './schema.js';
import type { Step } from './steps.js';

type Columns = TableDefinition['columns'];

const keysOnlyIn = (columns: Columns, others: Columns): [string, ColumnDefinition][] =>
  [...columns].filter(([name, { primary }]) => primary && !others.has(name));

/** A table of links has nothing but the two foreign keys that make up its primary key. */
const isLinkTable = ({ columns }: TableDefinition): boolean =>
  columns.size === 2 &&
  [...columns.values()].every((column) => column.primary && column.references);

/**
 * A primary key's column cannot be dropped or added, so one that has another name was renamed. That
 * happens to a table of links whenever one of its two classes is renamed.
 */
function renamesOf(before: Columns, after: Columns): [from: string, to: string][] {
  const added = keysOnlyIn(after, before);
  return keysOnlyIn(before, after).flatMap(([from, { references }]): [string, string][] => {
    const [match, secondMatch] = added.filter(
      ([, candidate]) => candidate.references === references,
    );
    return match && !secondMatch ? [[from, match[0]]] : [];
  });
}

/** Works as `diffSchemas` does, but renames the columns of primary keys that `mayRename` allows. */
export function diffWithKeyRenames(
  before: Snapshot,
  after: Snapshot,
  mayRename: (table: string, column: string) => boolean = () => true,
): Step[] {
  const renamed = copySnapshot(before);
  const target = copySnapshot(after);
  const recorder = new SchemaRecorder(renamed);
  // Tables of links go last, since their keys follow the ids that they refer to.
  const tables = [...target].sort(
    ([, a], [, b]) => Number(isLinkTable(a)) - Number(isLinkTable(b)),
  );
  for (const [table, wanted] of tables) {
    const current = renamed.get(table);
    if (!current) continue;
    for (const [from, to] of renamesOf(current.columns, wanted.columns)) {
      if (mayRename(table, from)) recorder.renameColumn(table, from, to);
    }
    // The primary key keeps its order, so the other direction's index stays on the key's second column.
    const [, second = ''] = current.columns.keys();
    if (isLinkTable(wanted) && isLinkTable(current) && wanted.columns.has(second)) {
      wanted.indexes = [{ columns: [second], unique: false }];
    }
  }
  return [...recorder.up, ...diffSchemas(renamed, target)];
}
