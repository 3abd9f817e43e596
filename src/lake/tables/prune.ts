import { isInteger, isNamed, isText, Types, type Column } from '../engine/column-type.js';
import type { Row } from '../engine/session.js';
import { nodesIn, nodeSql, type Node } from '../frames/nodes.js';
import type { Renderer } from '../frames/renderer.js';
import type { DataFile, Snapshot } from './table-format.js';

/** A longer list of values is compared by its range instead. */
const MAX_LISTED_VALUES = 50;
/**
 * DuckDB needs far more memory for a query's text than for its rows, so the files are tested in
 * batches.
 */
const FILES_PER_QUERY = 10_000;
/** For each comparison, the one that means the same when its operands are swapped. */
const MIRRORED: Partial<Record<string, string>> = {
  '=': '=',
  '<': '>',
  '<=': '>=',
  '>': '<',
  '>=': '<=',
};

/**
 * Checks whether a column's bounds can be trusted. Other writers leave NaN out of a float's bounds,
 * and write a long decimal's bounds as floats.
 */
export const hasSoundBounds = ({ type }: Column): boolean =>
  isInteger(type) ||
  type.kind === 'string' ||
  type.kind === 'date' ||
  (type.kind === 'datetime' && type.unit !== 'ms') ||
  (type.kind === 'decimal' && type.precision <= 15);

const isConstant = (node: Node): boolean =>
  nodesIn(node).every(({ kind }) => kind !== 'column' && kind !== 'sql');

/** SQL for a column's statistics in one file. */
interface BoundsSql {
  readonly min: string;
  readonly max: string;
  readonly nulls: string;
}

/** Names the columns in which the query on files has the statistics of its nth bounded column. */
const boundColumnNames = (index: number): BoundsSql => ({
  min: `_tenon_min_${index}`,
  max: `_tenon_max_${index}`,
  nulls: `_tenon_nulls_${index}`,
});

const overlaps = ({ min, max }: BoundsSql, low: string, high: string): string =>
  `(${min} <= ${high} AND ${max} >= ${low})`;

/** Returns SQL that is true if some value within the bounds can compare so with `value`. */
function mayCompare(bounds: BoundsSql, operator: string, value: string): string {
  if (operator.startsWith('<')) return `${bounds.min} ${operator} ${value}`;
  if (operator.startsWith('>')) return `${bounds.max} ${operator} ${value}`;
  return overlaps(bounds, value, value);
}

/**
 * Turns a condition on rows into a condition on files, which is false only for a file that can hold
 * no such row.
 */
class FileCondition {
  /** The columns whose statistics the condition reads. */
  readonly bounded: Column[] = [];
  /** Whether the condition reads anything of a file, and so may skip some. */
  isUseful = false;

  constructor(
    private readonly snapshot: Snapshot,
    private readonly partitions: readonly Column[],
    private readonly renderer: Renderer,
  ) {}

  async sqlFor(node: Node): Promise<string> {
    if (this.#readsOnlyPartitions(node)) {
      this.isUseful ||= !isConstant(node);
      return nodeSql(this.renderer, node);
    }
    if (node.kind !== 'call') return 'true';
    const { name, args } = node;
    if (name === 'AND' || name === 'OR') return this.#joined(args, name);
    const [left, right] = args;
    if (right?.kind === 'column' && left && isConstant(left)) {
      return this.sqlFor({ kind: 'call', name: MIRRORED[name] ?? '', args: [right, left] });
    }
    const column =
      left?.kind === 'column' ? this.snapshot.columns.find(isNamed(left.name)) : undefined;
    const operands = args.slice(1);
    if (!column || !hasSoundBounds(column) || !operands.every(isConstant)) return 'true';
    return this.#comparison(column, name, operands);
  }

  #readsOnlyPartitions(node: Node): boolean {
    return nodesIn(node).every((part) =>
      part.kind === 'column' ? this.partitions.some(isNamed(part.name)) : part.kind !== 'sql',
    );
  }

  async #joined(parts: readonly Node[], operator: string): Promise<string> {
    const conditions: string[] = [];
    for (const part of parts) conditions.push(await this.sqlFor(part));
    return `(${conditions.join(` ${operator} `)})`;
  }

  /** Compares a column's bounds with constants. A file that lacks the bounds always passes. */
  async #comparison(column: Column, operator: string, operands: readonly Node[]): Promise<string> {
    const bounds = this.#boundsOf(column);
    if (operator === 'IS NULL') return `coalesce(${bounds.nulls} <> '0', true)`;
    const [first] = operands;
    if (!first || (operator !== 'IN' && !MIRRORED[operator])) return 'true';
    const values: string[] = [];
    for (const operand of operands) values.push(await nodeSql(this.renderer, operand));
    // A parameter may be a list.
    if (operator === 'IN' && (values.length > MAX_LISTED_VALUES || first.kind === 'param')) {
      const items = values.join();
      if (items.startsWith('SELECT')) return 'true';
      const list = `TRY_${this.renderer.session.cast(`[${items}]`, Types.list(column.type))}`;
      return `coalesce(${overlaps(bounds, `list_min(${list})`, `list_max(${list})`)}, true)`;
    }
    const tests = values.map((value) => mayCompare(bounds, operator, value));
    return `coalesce(${tests.join(' OR ')}, true)`;
  }

  /**
   * Writers cut text to its start and instants to milliseconds, so each maximum is raised a little.
   */
  #boundsOf(column: Column): BoundsSql {
    const { session } = this.renderer;
    const { type } = column;
    if (!this.bounded.includes(column)) this.bounded.push(column);
    this.isUseful = true;
    const { min, max, nulls } = boundColumnNames(this.bounded.indexOf(column));
    if (isText(type)) return { min, max: `(${max} || ${session.literal('\u{10ffff}')})`, nulls };
    const typedMax = `TRY_${session.cast(max, type)}`;
    return {
      min: `TRY_${session.cast(min, type)}`,
      max: type.kind === 'datetime' ? `(${typedMax} + INTERVAL 1 MILLISECOND)` : typedMax,
      nulls,
    };
  }
}

/**
 * Returns the files that may hold a row that meets the condition, going by their partitions and
 * bounds. The engine does the comparing, since it knows the types.
 */
export async function prune(
  { local: renderer }: Renderer,
  snapshot: Snapshot,
  files: readonly DataFile[],
  condition: Node,
): Promise<readonly DataFile[]> {
  // Files from before a change of the partitioning lack the new partition values.
  const partitions = snapshot.columns.filter(
    ({ name, type }) =>
      type.kind !== 'binary' && files.every(({ partition }) => partition.has(name)),
  );
  const builder = new FileCondition(snapshot, partitions, renderer);
  const where = await builder.sqlFor(condition);
  if (!builder.isUseful || files.length === 0) return files;

  const boundNames = builder.bounded
    .map((_, index) => boundColumnNames(index))
    .flatMap(({ min, max, nulls }) => [min, max, nulls]);
  const columns = [
    ...partitions,
    ...boundNames.map((name) => ({ name, type: Types.string })),
    { name: '_tenon_file', type: Types.int32 },
  ];
  const matchingIndexes = async (batch: readonly DataFile[]): Promise<Set<unknown>> => {
    const rows = batch.map((file, index) => {
      const bounds = builder.bounded
        .map(({ name }) => file.bounds(name))
        .flatMap(({ min, max, nulls }) => [min, max, nulls]);
      const row: Row = Object.fromEntries(file.partition);
      for (const [position, name] of boundNames.entries()) row[name] = bounds[position];
      row._tenon_file = index;
      return row;
    });
    const found = await renderer.session.rows(
      `SELECT _tenon_file FROM (${renderer.session.values(columns, rows)}) f WHERE ${where}`,
    );
    return new Set(found.map((row) => row._tenon_file));
  };

  // A condition on partitions alone has one answer for all the files that share their values.
  const keyOf = (file: DataFile): unknown => (boundNames.length === 0 ? file.partition : file);
  const samples = [...new Map(files.map((file) => [keyOf(file), file])).values()];
  const kept = new Set<unknown>();
  for (let start = 0; start < samples.length; start += FILES_PER_QUERY) {
    const batch = samples.slice(start, start + FILES_PER_QUERY);
    const indexes = await matchingIndexes(batch);
    for (const [position, file] of batch.entries()) {
      if (indexes.has(position)) kept.add(keyOf(file));
    }
  }
  return files.filter((file) => kept.has(keyOf(file)));
}
