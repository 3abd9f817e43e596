import { isDeepStrictEqual } from 'node:util';
import { checkFormat } from '../../core/index.js';
import { isNamed, typeText, type Column } from '../engine/column-type.js';
import { sizeOf, type Written } from '../engine/write-report.js';
import { Frame, rawFrame, type Expression } from '../frames/builders.js';
import { conform, withDeclared } from '../frames/conform.js';
import type { Renderer } from '../frames/renderer.js';
import { commit, untilCommitted } from './commit.js';
import type { Table } from './data-files.js';
import type { LoadPlan, OwnChanges } from './load-plan.js';
import { NO_REMOVAL, planRemoval, type Removal } from './removal.js';
import { defaultsFor, withDefaults } from './row-rules.js';
import { nextLayout, type SchemaMode } from './schema-modes.js';
import type { Layout, Snapshot } from './table-format.js';
import { TableScan } from './table-scan.js';
import { writeLoad } from './write-load.js';

export interface TableWrite {
  readonly plan: LoadPlan;
  readonly mode: SchemaMode;
  readonly declared: readonly Column[];
  readonly partitionBy: readonly string[] | undefined;
  /** A table that has this mark has had the write. */
  readonly mark: string | undefined;
}

/** What a load mode sees in place of a table that is not there yet. */
const NO_TABLE: Snapshot = {
  version: -1,
  columns: [],
  partitionBy: [],
  files: [],
  marks: new Set(),
  rules: '',
  defaults: [],
  hasChangeFeed: false,
  scan: () => Promise.reject(new Error('A table that is not there has no files.')),
  checkWritable: () => undefined,
  rowRules: () => Promise.resolve([]),
  targetFileSize: undefined,
  retention: () => undefined,
};

const outline = ({ columns, partitionBy }: Layout): unknown => [
  columns.map(({ name, type, nullable = true }) => [name, typeText(type), nullable]),
  partitionBy,
];

/** The table as it would be if it had its next columns already. With `overwrite`, its rows are only counted. */
function seenWith(
  base: Snapshot | undefined,
  { columns, partitionBy }: Layout,
  mode: SchemaMode,
): Snapshot {
  if (base && mode === 'overwrite') return base;
  return { ...(base ?? NO_TABLE), columns, partitionBy };
}

/** The step's rows, and the columns that they have. */
interface Input {
  readonly rows: Frame;
  readonly columns: readonly Column[];
}

/** Asks the write's mode which rows to add and remove. `reads` are the conditions that it has read the table under. */
async function planLoad(
  renderer: Renderer,
  label: string,
  base: Snapshot | undefined,
  input: Input,
  { plan, mode, partitionBy }: TableWrite,
): Promise<{ layout: Layout; changes: OwnChanges; removal: Removal; reads: Expression[] }> {
  const defaults = base && mode !== 'overwrite' ? defaultsFor(base, input.columns) : [];
  const filledIn = base?.columns.filter(({ name }) => defaults.some(isNamed(name))) ?? [];
  const layout = nextLayout(
    base,
    [...input.columns, ...filledIn],
    { mode, partitionBy, usualPartitionBy: plan.partitionBy },
    label,
  );
  const reads: Expression[] = [];
  const parts = {
    snapshot: seenWith(base, layout, mode),
    onRead: (condition: Expression) => void reads.push(condition),
  };
  // What must not be null is checked last, since a strategy may fill it in.
  const nullable = layout.columns.map(({ name, type }) => ({ name, type }));
  const typed = (frame: Frame): Frame => conform(frame, nullable, `The frame for ${label}`);
  const incoming = typed(input.rows);
  const generated = defaults.filter(({ isGenerated }) => isGenerated);
  const changes = await plan.changes({
    renderer,
    label,
    incoming: defaults.length > 0 ? typed(withDefaults(incoming, defaults)) : incoming,
    existing: new TableScan(parts),
    columns: layout.columns,
    given: [...input.columns, ...generated].map(({ name }) => name),
    options: undefined,
    marks: parts.snapshot.marks,
    rows: async (frame) => renderer.session.rows(await renderer.sql(frame)),
    materialise: async (frame) =>
      rawFrame(await renderer.session.materialise(await renderer.sql(frame))),
  });
  const removal = changes.remove ? await planRemoval(renderer, parts, changes.remove) : NO_REMOVAL;
  // An update may keep some old values, so the generated columns are computed again from the rows as they will be.
  const add =
    changes.add && generated.length > 0 ? withDefaults(typed(changes.add), generated) : changes.add;
  return { layout, changes: { ...changes, add }, removal, reads };
}

/** How many rows are only copied from the removed files into the new ones. */
async function countKept(renderer: Renderer, { kept, files, rows }: Removal): Promise<number> {
  if (!kept) return 0;
  if (files.every((file) => file.rows !== undefined)) {
    return files.reduce((sum, file) => sum + (file.rows ?? 0), 0) - rows;
  }
  const [counted] = await renderer.session.rows(
    `SELECT count(*) AS n FROM ${await renderer.subquery(kept)} t`,
  );
  return Number(counted?.n);
}

/** Undefined if another writer has changed what the load has read. */
async function attempt(
  renderer: Renderer,
  table: Table,
  input: Input,
  write: TableWrite,
): Promise<Written | undefined> {
  const { location, label } = table;
  const { plan, mark } = write;
  const base = await (await table.format()).open(renderer);
  const unchanged = {
    location,
    rows: 0,
    files: 0,
    bytes: 0,
    rowsRemoved: 0,
    filesRemoved: 0,
    version: base?.version,
  };
  // Such a mark may say that the write has been made, in a way that this version does not see.
  for (const name of base?.marks ?? []) {
    checkFormat(`A mark in ${label}`, /^tenon\.\w+\.(\d+)/.exec(name)?.[1], 1);
  }
  if (mark !== undefined && base?.marks.has(mark)) return unchanged;
  base?.checkWritable('adds');

  const { layout, changes, removal, reads } = await planLoad(renderer, label, base, input, write);
  const effect = removal.files.length > 0 ? 'changes' : 'adds';
  base?.checkWritable(effect);
  const { added, changeFiles } = await writeLoad(
    renderer,
    table,
    { base, layout },
    changes,
    removal,
  );
  // A write that changes nothing now might if it were repeated later, so it leaves its mark too.
  const newMarks = [...(changes.marks ?? []), ...(mark === undefined ? [] : [mark])].filter(
    (name) => !base?.marks.has(name),
  );
  if (
    base &&
    added.length + removal.files.length + newMarks.length === 0 &&
    isDeepStrictEqual(outline(base), outline(layout))
  ) {
    return unchanged;
  }

  const counts = {
    rows: added.reduce((sum, file) => sum + file.rows, 0) - (await countKept(renderer, removal)),
    files: added.length,
    bytes: sizeOf(added),
    rowsRemoved: removal.rows,
    filesRemoved: removal.files.length,
  };
  const change = {
    operation: plan.operation,
    effect,
    layout,
    added,
    removed: removal.files,
    changeFiles,
    marks: newMarks,
    metrics: counts,
  } as const;
  const version = await commit(renderer, table, base, change, reads);
  const { repair } = changes;
  return version === undefined
    ? undefined
    : { location, ...counts, version, ...(repair && { repair }) };
}

/** Writes a frame to a table in one commit, and makes the table if there is none. */
export async function loadTable(
  renderer: Renderer,
  table: Table,
  frame: Frame,
  write: TableWrite,
): Promise<Written> {
  const { plan, declared } = write;
  const owner = `The frame for ${table.label}`;
  const prepared = plan.prepare?.(frame) ?? frame;
  const given = withDeclared(await renderer.columns(prepared), declared, owner);
  const typed = conform(prepared, given, owner);
  const rows = plan.isStreamed
    ? typed
    : new Frame(async () => renderer.session.materialise(await renderer.sql(typed)));
  return untilCommitted(table, () => attempt(renderer, table, { rows, columns: given }, write));
}
