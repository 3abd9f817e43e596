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

const sorted = (rows: readonly object[]): string[] =>
  rows
    .map((row) =>
      JSON.stringify(row, (_, value: unknown) =>
        value?.constructor?.name === 'Object'
          ? Object.fromEntries(Object.entries(value).sort())
          : value,
      ),
    )
    .sort();

/** What a step gave its target. Each assertion throws, or returns the result for the next. */
export class StepResult {
  /** @internal */
  constructor(
    /** As `Lake.rows` gives them. */
    readonly rows: readonly Row[],
    readonly columns: readonly Column[],
    /** As in `table mart.revenue (upsert)`. */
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

  /** It may have further columns. */
  assertSchema(expected: Readonly<Record<string, ColumnType>>): this {
    const texts = (typeOf: (name: string) => ColumnType | undefined): string[] =>
      Object.keys(expected).map(
        (name) =>
          `${name}: ${[typeOf(name)].map((type) => (type ? typeText(type) : 'no such column')).join()}`,
      );
    deepStrictEqual(
      texts((name) => this.columns.find((column) => column.name === name)?.type),
      texts((name) => expected[name]),
    );
    return this;
  }

  /** In any order. */
  assertRows(expected: readonly object[]): this {
    deepStrictEqual(sorted(this.rows), sorted(expected));
    return this;
  }

  /** Prints the first rows. */
  show(count = 10): this {
    console.table(this.rows.slice(0, count));
    return this;
  }
}

export async function resultOf(
  frame: Frame,
  target: Target,
  renderer: Renderer,
): Promise<StepResult> {
  const mode = target.spec.kind === 'table' ? target.spec.mode : undefined;
  const condition =
    mode?.name === 'replaceWhere'
      ? mode.condition
      : mode?.name === 'replacePartition'
        ? partitionCondition(mode.values)
        : undefined;
  return new StepResult(
    await boundedRows(renderer, frame),
    await renderer.columns(frame),
    String(target),
    condition === undefined ? undefined : await expressionSql(renderer, condition),
  );
}
