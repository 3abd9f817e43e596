import { isDeepStrictEqual } from 'node:util';
import { checkFormat } from '../../core/index.js';
import { isNamed, typeText, type Column } from '../engine/column-type.js';
import { sizeOf, type Written } from '../engine/write-report.js';
import { Frame, rawFrame, type Expression } from '../frames/builders.js';
import { conform, withDeclared } from '../frames/conform.js';
import type { Renderer } from '../frames/renderer.js';
import { commit, untilCommitted } from './commit.js';
import type { Table } from './data-files.js';
import type { BuiltInChanges, LoadPlan } from './load-plan.js';
import { NO_REMOVAL, planRemoval, type Removal } from './removal.js';
import { defaultsFor, withDefaults } from './row-rules.js';
import { nextLayout, type SchemaMode } from './schema-modes.js';
import type { Change, Layout, Snapshot } from './table-format.js';
import { TableScan } from './table-scan.js';
import { writeLoad } from './write-load.js';

export interface TableWrite {
  readonly plan: LoadPlan;
  readonly mode: SchemaMode;
  readonly declared: readonly Column[];
  readonly partitionBy: readonly string[] | undefined;
  /** The mark that the write leaves. A table that has it already is not written again. */
  readonly mark: string | undefined;
}

/** A write mode sees this snapshot in place of a table that does not exist yet. */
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

const comparableLayout = ({ columns, partitionBy }: Layout): unknown => [
  columns.map(({ name, type, nullable = true }) => [name, typeText(type), nullable]),
  partitionBy,
];

/**
 * Returns the table as if it had its next columns already. With `overwrite` it stays as it is,
 * since its rows are only counted.
 */
function withNextLayout(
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

interface PlannedLoad {
  readonly layout: Layout;
  readonly changes: BuiltInChanges;
  readonly removal: Removal;
  /** The conditions under which the write mode has read the table. */
  readonly reads: readonly Expression[];
}

/** Asks the write mode which rows to add and remove. */
async function planLoad(
  renderer: Renderer,
  label: string,
  base: Snapshot | undefined,
  input: Input,
  { plan, mode, partitionBy }: TableWrite,
): Promise<PlannedLoad> {
  const defaults = base && mode !== 'overwrite' ? defaultsFor(base, input.columns) : [];
  const filledIn = base?.columns.filter(({ name }) => defaults.some(isNamed(name))) ?? [];
  const layout = nextLayout(
    base,
    [...input.columns, ...filledIn],
    { mode, partitionBy, defaultPartitionBy: plan.partitionBy },
    label,
  );
  const reads: Expression[] = [];
  const parts = {
    snapshot: withNextLayout(base, layout, mode),
    onRead: (condition: Expression) => void reads.push(condition),
  };
  // Required columns are checked last, since a strategy may fill them in.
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
    stepColumns: [...input.columns, ...generated].map(({ name }) => name),
    options: undefined,
    marks: parts.snapshot.marks,
    rows: async (frame) => renderer.session.rows(await renderer.sql(frame)),
    materialise: async (frame) =>
      rawFrame(await renderer.session.materialise(await renderer.sql(frame))),
  });
  const removal = changes.remove ? await planRemoval(renderer, parts, changes.remove) : NO_REMOVAL;
  // An update may keep some old values, so the generated columns are computed again from the rows
  // as they will be.
  const add =
    changes.add && generated.length > 0 ? withDefaults(typed(changes.add), generated) : changes.add;
  return { layout, changes: { ...changes, add }, removal, reads };
}

/** Counts the rows that are only copied from the removed files into the new ones. */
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

/** Throws for a mark of a newer Tenon, which may record this write in a way that cannot be read. */
function checkMarkFormats(label: string, marks: Iterable<string>): void {
  for (const name of marks) {
    checkFormat(`A mark in ${label}`, /^tenon\.\w+\.(\d+)/.exec(name)?.[1], 1);
  }
}

/**
 * Lists the marks to leave. A write that changes nothing leaves them too: repeated later, it might.
 */
function newMarks(
  base: Snapshot | undefined,
  { marks = [] }: BuiltInChanges,
  { mark }: TableWrite,
): string[] {
  const wanted = mark === undefined ? marks : [...marks, mark];
  return wanted.filter((name) => !base?.marks.has(name));
}

const nothingWritten = (location: string, version: number): Written => ({
  location,
  rows: 0,
  files: 0,
  bytes: 0,
  rowsRemoved: 0,
  filesRemoved: 0,
  version,
});

/**
 * Plans, writes and commits a load. Returns undefined if another writer has changed what it read.
 */
async function tryLoad(
  renderer: Renderer,
  table: Table,
  input: Input,
  write: TableWrite,
): Promise<Written | undefined> {
  const { location, label } = table;
  const base = await (await table.format()).open(renderer);
  if (base) {
    checkMarkFormats(label, base.marks);
    const isRepeat = write.mark !== undefined && base.marks.has(write.mark);
    if (isRepeat) return nothingWritten(location, base.version);
    base.checkWritable('adds');
  }

  const { layout, changes, removal, reads } = await planLoad(renderer, label, base, input, write);
  const effect = removal.files.length > 0 ? 'changes' : 'adds';
  base?.checkWritable(effect);
  const next = { base, layout };
  const { added, changeFiles } = await writeLoad(renderer, table, next, changes, removal);
  const marks = newMarks(base, changes, write);
  const isEmpty = added.length + removal.files.length + marks.length === 0;
  if (base && isEmpty && isDeepStrictEqual(comparableLayout(base), comparableLayout(layout))) {
    return nothingWritten(location, base.version);
  }

  const metrics = {
    rows: added.reduce((sum, file) => sum + file.rows, 0) - (await countKept(renderer, removal)),
    files: added.length,
    bytes: sizeOf(added),
    rowsRemoved: removal.rows,
    filesRemoved: removal.files.length,
  };
  const change: Change = {
    operation: write.plan.operation,
    effect,
    layout,
    added,
    removed: removal.files,
    changeFiles,
    marks,
    metrics,
  };
  const version = await commit(renderer, table, base, change, reads);
  if (version === undefined) return undefined;
  const { repair } = changes;
  return { location, ...metrics, version, ...(repair && { repair }) };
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
  const columns = withDeclared(await renderer.columns(prepared), declared, owner);
  const typed = conform(prepared, columns, owner);
  const rows = plan.isStreamed
    ? typed
    : new Frame(async () => renderer.session.materialise(await renderer.sql(typed)));
  return untilCommitted(table, () => tryLoad(renderer, table, { rows, columns }, write));
}
