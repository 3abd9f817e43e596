import { isInteger, isNamed, isText, Types, type Column } from '../engine/column-type.js';
import type { Row } from '../engine/session.js';
import { nodesIn, nodeSql, type Node } from '../frames/nodes.js';
import type { Renderer } from '../frames/renderer.js';
import type { DataFile, Snapshot } from './table-format.js';

/** Past this, a list of values is taken for its range. */
const MAX_LISTED = 50;
/** DuckDB needs far more memory for a query's text than for its rows, so the files are asked about in batches. */
const FILES_PER_QUERY = 10_000;
const MIRRORED: Partial<Record<string, string>> = {
  '=': '=',
  '<': '>',
  '<=': '>=',
  '>': '<',
  '>=': '<=',
};

/** Other writers leave NaN out of a float's bounds, and write a long decimal's as a float. */
export const hasSoundBounds = ({ type }: Column): boolean =>
  isInteger(type) ||
  type.kind === 'string' ||
  type.kind === 'date' ||
  (type.kind === 'datetime' && type.unit !== 'ms') ||
  (type.kind === 'decimal' && type.precision <= 15);

const isConstant = (node: Node): boolean =>
  nodesIn(node).every(({ kind }) => kind !== 'column' && kind !== 'sql');

/** Turns a condition on rows into one on files, which is false only for a file that can hold no such row. */
class FileCondition {
  readonly bounded: Column[] = [];
  isUseful = false;

  constructor(
    private readonly snapshot: Snapshot,
    private readonly partitions: readonly Column[],
    private readonly renderer: Renderer,
  ) {}

  async of(node: Node): Promise<string> {
    const isPartition = (name: string): boolean => this.partitions.some(isNamed(name));
    if (
      nodesIn(node).every((part) =>
        part.kind === 'column' ? isPartition(part.name) : part.kind !== 'sql',
      )
    ) {
      this.isUseful ||= !isConstant(node);
      return nodeSql(this.renderer, node);
    }
    if (node.kind !== 'call') return 'true';
    const { name, args } = node;
    if (name === 'AND' || name === 'OR') return this.#joined(args, name);
    const [left, right] = args;
    if (right?.kind === 'column' && left && isConstant(left)) {
      return this.of({ kind: 'call', name: MIRRORED[name] ?? '', args: [right, left] });
    }
    const column =
      left?.kind === 'column' ? this.snapshot.columns.find(isNamed(left.name)) : undefined;
    if (!column || !hasSoundBounds(column) || !args.slice(1).every(isConstant)) return 'true';
    const [min, max, nulls] = this.#boundsOf(column);
    if (name === 'IS NULL') return `coalesce(${nulls} <> '0', true)`;
    if (!right || (name !== 'IN' && !MIRRORED[name])) return 'true';
    const values: string[] = [];
    for (const arg of args.slice(1)) values.push(await nodeSql(this.renderer, arg));
    const overlap = (low: string, high = low): string => `(${min} <= ${high} AND ${max} >= ${low})`;
    const list = `TRY_${this.renderer.session.cast(`[${values.join()}]`, Types.list(column.type))}`;
    // A parameter may be a list.
    if (name === 'IN' && (values.length > MAX_LISTED || right.kind === 'param')) {
      return values.join().startsWith('SELECT')
        ? 'true'
        : `coalesce(${overlap(`list_min(${list})`, `list_max(${list})`)}, true)`;
    }
    const tests = values.map((value) =>
      name.startsWith('<')
        ? `${min} ${name} ${value}`
        : name.startsWith('>')
          ? `${max} ${name} ${value}`
          : overlap(value),
    );
    return `coalesce(${tests.join(' OR ')}, true)`;
  }

  async #joined(parts: readonly Node[], operator: string): Promise<string> {
    const conditions: string[] = [];
    for (const part of parts) conditions.push(await this.of(part));
    return `(${conditions.join(` ${operator} `)})`;
  }

  /** Writers cut text to its start and instants to milliseconds, so a maximum is a little more than it says. */
  #boundsOf(column: Column): [min: string, max: string, nulls: string] {
    const { session } = this.renderer;
    if (!this.bounded.includes(column)) this.bounded.push(column);
    this.isUseful = true;
    const [min, max, nulls] = ['min', 'max', 'nulls'].map(
      (key) => `_tenon_${key}_${this.bounded.indexOf(column)}`,
    ) as [string, string, string];
    if (isText(column.type)) return [min, `(${max} || ${session.literal('\u{10ffff}')})`, nulls];
    const [low, high] = [min, max].map((bound) => `TRY_${session.cast(bound, column.type)}`) as [
      string,
      string,
    ];
    return [
      low,
      column.type.kind === 'datetime' ? `(${high} + INTERVAL 1 MILLISECOND)` : high,
      nulls,
    ];
  }
}

/** The files that may hold a row that meets the condition, by their partitions and bounds. The engine compares, since it knows the types. */
export async function prune(
  { local: renderer }: Renderer,
  snapshot: Snapshot,
  files: readonly DataFile[],
  condition: Node,
): Promise<readonly DataFile[]> {
  // Files from before a change of the partitioning lack the value.
  const partitions = snapshot.columns.filter(
    ({ name, type }) =>
      type.kind !== 'binary' && files.every(({ partition }) => partition.has(name)),
  );
  const builder = new FileCondition(snapshot, partitions, renderer);
  const where = await builder.of(condition);
  if (!builder.isUseful || files.length === 0) return files;

  const boundNames = builder.bounded.flatMap((_, index) =>
    ['min', 'max', 'nulls'].map((key) => `_tenon_${key}_${index}`),
  );
  const columns = [
    ...partitions,
    ...boundNames.map((name) => ({ name, type: Types.string })),
    { name: '_tenon_file', type: Types.int32 },
  ];
  const mayMatch = async (batch: readonly DataFile[]): Promise<Set<unknown>> => {
    const rows = batch.map((file, index) => {
      const bounds = builder.bounded
        .map(({ name }) => file.bounds(name))
        .flatMap(({ min, max, nulls }) => [min, max, nulls]);
      const row: Row = Object.fromEntries(file.partition);
      for (const [place, name] of boundNames.entries()) row[name] = bounds[place];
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
    const places = await mayMatch(batch);
    for (const [place, file] of batch.entries()) if (places.has(place)) kept.add(keyOf(file));
  }
  return files.filter((file) => kept.has(keyOf(file)));
}
