import { deepStrictEqual, fail, strictEqual } from 'node:assert';
import {
  boundedRows,
  expressionSql,
  partitionCondition,
  typeText,
  type Column,
  type ColumnType,
  type Frame,
  type Renderer,
  type Row,
  type Target,
} from '../../lake/index.js';

/** A replacer for `JSON.stringify` that sorts the keys of plain objects. */
const withSortedKeys = (_key: string, value: unknown): unknown =>
  value?.constructor?.name === 'Object' ? Object.fromEntries(Object.entries(value).sort()) : value;

const canonicalRows = (rows: readonly object[]): string[] =>
  rows.map((row) => JSON.stringify(row, withSortedKeys)).sort();

const describeColumn = (name: string, type: ColumnType | undefined): string =>
  `${name}: ${type ? typeText(type) : 'no such column'}`;

/**
 * The rows that a step gave its target. Each assertion throws, or returns the result so that calls
 * can be chained.
 */
export class StepResult {
  /** @internal */
  constructor(
    /** The rows, as `Lake.rows` returns them. */
    readonly rows: readonly Row[],
    readonly columns: readonly Column[],
    /** A description of the target, such as `table mart.revenue (upsert)`. */
    readonly target: string,
    /** For `replaceWhere` and `replacePartition`, the SQL of what is replaced, with the parameters filled in. */
    readonly replaces: string | undefined,
  ) {}

  assertCount(count: number): this {
    strictEqual(this.rows.length, count, `The step gave ${this.rows.length} rows, not ${count}.`);
    return this;
  }

  assertNotEmpty(): this {
    if (this.rows.length === 0) fail('The step gave no rows.');
    return this;
  }

  /** Asserts that these columns have these types. The result may have further columns. */
  assertSchema(expected: Readonly<Record<string, ColumnType>>): this {
    const names = Object.keys(expected);
    const actualTypeOf = (name: string): ColumnType | undefined =>
      this.columns.find((column) => column.name === name)?.type;
    deepStrictEqual(
      names.map((name) => describeColumn(name, actualTypeOf(name))),
      names.map((name) => describeColumn(name, expected[name])),
    );
    return this;
  }

  /** Asserts that the result has exactly these rows, in any order. */
  assertRows(expected: readonly object[]): this {
    deepStrictEqual(canonicalRows(this.rows), canonicalRows(expected));
    return this;
  }

  /** Prints the first rows. */
  show(count = 10): this {
    console.table(this.rows.slice(0, count));
    return this;
  }
}

/** Returns the condition on the rows that a write replaces, if its mode has one. */
function replacedRows({ spec }: Target): Parameters<typeof expressionSql>[1] | undefined {
  const mode = spec.kind === 'table' ? spec.mode : undefined;
  if (mode?.name === 'replaceWhere') return mode.condition;
  if (mode?.name === 'replacePartition') return partitionCondition(mode.values);
  return undefined;
}

export async function resultOf(
  frame: Frame,
  target: Target,
  renderer: Renderer,
): Promise<StepResult> {
  const replaces = replacedRows(target);
  return new StepResult(
    await boundedRows(renderer, frame),
    await renderer.columns(frame),
    String(target),
    replaces === undefined ? undefined : await expressionSql(renderer, replaces),
  );
}
