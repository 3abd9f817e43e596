import { isNamed, namesOf } from '../engine/column-type.js';
import { ROW_ID } from '../engine/session.js';
import { allOf, col, expressionSql, Frame, type Operand } from '../frames/builders.js';
import { matching, refuseDuplicates, refuseNullKeys, requireStepColumns, sameIn } from './keys.js';
import type { BuiltInLoad, LoadPlan } from './load-plan.js';
import type { LoadStrategy } from './load-strategy.js';

/** Options of `mergeOverwrite`. */
export interface MergeOptions {
  /** The columns that identify a row. None of them may be null. */
  readonly keys: readonly string[];
  /** Partition columns whose values never change for a row. Other partitions are then not read. */
  readonly partitionColumns?: readonly string[];
}

/** Options of `upsert`. */
export interface UpsertOptions extends MergeOptions {
  /** The only columns that are updated in a matching row. */
  readonly include?: readonly string[];
  /** Columns that keep their stored values in a matching row. */
  readonly exclude?: readonly string[];
}

export const append: LoadPlan = {
  operation: 'append',
  isStreamed: true,
  changes: ({ incoming }) => ({ add: incoming }),
};

export const replace: LoadPlan = {
  operation: 'replace',
  isStreamed: true,
  changes: ({ incoming, existing }) => ({ add: incoming, remove: existing }),
};

export const replacePartitions = (names: readonly string[]): LoadPlan => ({
  operation: 'replacePartitions',
  partitionBy: names,
  async changes(load) {
    const keys = await requireStepColumns(load, names);
    return { add: load.incoming, remove: await matching(load, keys, keys) };
  },
});

/** A row outside the condition would be doubled by the next run, so it fails the write. */
export const replaceWhere = (condition: Operand): LoadPlan => ({
  operation: 'replaceWhere',
  isStreamed: true,
  changes({ incoming, existing, label }) {
    const guard = new Frame(async (renderer) => {
      const text = await expressionSql(renderer, condition);
      const excerpt = text.slice(0, 300).replaceAll('\n', ' ');
      const failure = renderer.session.fail(
        `A row for ${label} is outside what is replaced: ${excerpt}`,
        'Filter the frame by the same condition.',
      );
      return `CASE WHEN ${text} THEN true ELSE ${failure} END`;
    });
    return { add: incoming.where(guard), remove: existing.where(condition) };
  },
});

export const partitionCondition = (values: Readonly<Record<string, Operand>>): Operand =>
  allOf(Object.entries(values).map(([name, value]) => col(name).eq(value)));

/** Replaces one partition. If the frame lacks a partition column, it gets that column's value. */
export const replacePartition = (values: Readonly<Record<string, Operand>>): LoadPlan => ({
  ...replaceWhere(partitionCondition(values)),
  operation: 'replacePartition',
  partitionBy: Object.keys(values),
  prepare: (frame) =>
    new Frame(async (renderer) => {
      const columns = await renderer.columns(frame);
      const missing = Object.entries(values).filter(([name]) => !columns.some(isNamed(name)));
      return renderer.sql(frame.withColumns(Object.fromEntries(missing)));
    }),
});

/** Finds the stored rows that have an incoming key. `on` lists the columns that were compared. */
async function findMatches(
  load: BuiltInLoad,
  { keys, partitionColumns = [] }: MergeOptions,
): Promise<{ on: string[]; rows: Frame }> {
  const keyColumns = await requireStepColumns(load, keys);
  const partitions = await requireStepColumns(load, partitionColumns);
  await refuseNullKeys(load, keyColumns);
  const on = [...new Set([...keyColumns, ...partitions])];
  return { on, rows: await matching(load, on, partitions) };
}

export const mergeOverwrite = (options: MergeOptions): LoadPlan => ({
  operation: 'mergeOverwrite',
  partitionBy: options.partitionColumns,
  changes: async (load) => ({
    add: load.incoming,
    remove: (await findMatches(load, options)).rows,
  }),
});

export const upsert = (options: UpsertOptions): LoadPlan => ({
  operation: 'upsert',
  partitionBy: options.partitionColumns,
  async changes(load) {
    const { renderer, incoming, columns, stepColumns, label } = load;
    const { on, rows } = await findMatches(load, options);
    await refuseDuplicates(load, on, 'Keep one row for each key, or add a column to "keys".');
    const include = options.include ? await requireStepColumns(load, options.include) : stepColumns;
    const exclude = namesOf(await renderer.require(incoming, options.exclude ?? [], label));
    const isAmong = (names: readonly string[], name: string): boolean =>
      names.some((listed) => isNamed(listed)({ name }));
    const isUpdated = (name: string): boolean =>
      isAmong(on, name) || (isAmong(include, name) && !isAmong(exclude, name));
    // Rows that the table has twice for a key stay two, as under SQL's MERGE.
    const old = await load.materialise(
      rows.select(
        ...namesOf(columns).filter((name) => isAmong(on, name) || !isUpdated(name)),
        ROW_ID,
      ),
    );
    const items = namesOf(columns).map((name) => {
      const quoted = renderer.name(name);
      return isUpdated(name)
        ? `i.${quoted}`
        : `CASE WHEN o.${ROW_ID} IS NULL THEN i.${quoted} ELSE o.${quoted} END AS ${quoted}`;
    });
    const add = new Frame(
      async () =>
        `SELECT ${items.join(', ')} FROM ${await renderer.subquery(incoming)} i
        LEFT JOIN ${await renderer.subquery(old)} o ON ${sameIn(load, on, 'i', 'o')}`,
    );
    return { add, remove: old, keys: on };
  },
});

export const custom = (
  name: string,
  strategy: LoadStrategy<never>,
  options: unknown,
): LoadPlan => ({
  operation: name,
  async changes({ incoming, existing, columns, rows }) {
    const { add, remove } = await strategy({
      incoming,
      existing,
      columns,
      rows,
      // The strategy is found by its name at run time, so no type links it to these options.
      options: options as never,
    });
    return { add, remove };
  },
});
