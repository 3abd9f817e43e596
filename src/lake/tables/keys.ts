import { namesOf, Types, type Column } from '../engine/column-type.js';
import { invalidData } from '../errors.js';
import { call, col, Frame, typedValue, type Expression } from '../frames/builders.js';
import type { BuiltInLoad } from './load-plan.js';
import { hasSoundBounds } from './prune.js';

/** If a column has more distinct values than this, files are skipped by their range instead. */
const MAX_LISTED_VALUES = 500;
const MAX_EXAMPLES = 3;
const MAX_EXAMPLES_LENGTH = 1000;

/** Returns SQL that compares these columns of two aliased tables. Null is equal to null. */
export function sameIn(
  { renderer }: BuiltInLoad,
  names: readonly string[],
  left: string,
  right: string,
): string {
  const comparisons = names.map((name) => {
    const column = renderer.name(name);
    return `${left}.${column} IS NOT DISTINCT FROM ${right}.${column}`;
  });
  return ['true', ...comparisons].join(' AND ');
}

/**
 * Throws unless the step's rows have these columns. Returns their names as the table spells them.
 */
export async function requireStepColumns(
  { renderer, incoming, stepColumns, label }: BuiltInLoad,
  names: readonly string[],
): Promise<string[]> {
  await renderer.require(incoming.select(...stepColumns), names, `The frame for ${label}`);
  return namesOf(await renderer.require(incoming, names));
}

export async function refuseNullKeys(
  { incoming, rows, label }: BuiltInLoad,
  keys: readonly string[],
): Promise<void> {
  for (const key of keys) {
    if ((await rows(incoming.where(col(key).isNull()).select(key).limit(1))).length > 0) {
      throw invalidData(
        `A row for ${label} has no value in its key "${key}".`,
        'Fill it in, or filter such rows out.',
      );
    }
  }
}

export async function refuseDuplicates(
  { renderer, incoming, label }: BuiltInLoad,
  names: readonly string[],
  fix: string,
): Promise<void> {
  const repeated = incoming
    .groupBy(...names)
    .aggregate({ _tenon_count: call('count', 1) })
    .where(col('_tenon_count').gt(1));
  const query = await renderer.sql(repeated.select(...names).limit(MAX_EXAMPLES));
  const found = await renderer.session.rows(query, { asText: true });
  if (found.length === 0) return;
  const examples = found.map((row) => JSON.stringify(row)).join(', ');
  throw invalidData(
    `Several rows for ${label} have the same ${names.join(', ')}: ${examples.slice(0, MAX_EXAMPLES_LENGTH)}`,
    fix,
  );
}

/** Returns a condition that lists the column's incoming values, unless there are too many. */
async function inIncomingValues(
  { incoming, rows }: BuiltInLoad,
  { name, type }: Column,
): Promise<Expression | undefined> {
  const value = col(name);
  const distinctValues = incoming
    .select(name)
    .distinct()
    .select({ text: value.cast(Types.string) });
  const found = await rows(distinctValues.limit(MAX_LISTED_VALUES + 1));
  if (found.length > MAX_LISTED_VALUES) return undefined;
  const isListed = value.in(
    found.flatMap(({ text }) => (text === null ? [] : typedValue(text as string, type))),
  );
  return found.some(({ text }) => text === null) ? isListed.or(value.isNull()) : isListed;
}

/**
 * Returns a condition for the range of the column's incoming values, if files can be skipped by it.
 */
async function inIncomingRange(
  { incoming, rows }: BuiltInLoad,
  column: Column,
): Promise<Expression | undefined> {
  if (!hasSoundBounds(column)) return undefined;
  const value = col(column.name);
  const [range = {}] = await rows(
    incoming.groupBy().aggregate({
      low: value.min().cast(Types.string),
      high: value.max().cast(Types.string),
      nulls: value.isNull().max(),
    }),
  );
  const isInRange = value.between(
    typedValue(range.low as string | null, column.type),
    typedValue(range.high as string | null, column.type),
  );
  if (range.nulls) return isInRange.or(value.isNull());
  // With no nulls and no minimum, there are no incoming rows.
  return range.low === null ? value.in([]) : isInRange;
}

/**
 * Returns the table's rows that may equal an incoming row in these columns. Files that cannot hold
 * such a row are skipped.
 */
async function candidates(
  load: BuiltInLoad,
  names: readonly string[],
  partitions: readonly string[],
): Promise<Frame> {
  const conditions: Expression[] = [];
  for (const column of await load.renderer.require(load.incoming, names)) {
    const byValues = partitions.includes(column.name)
      ? await inIncomingValues(load, column)
      : undefined;
    const condition = byValues ?? (await inIncomingRange(load, column));
    if (condition) conditions.push(condition);
  }
  return load.existing.where(...conditions);
}

async function hasIncomingNulls(
  { incoming, rows }: BuiltInLoad,
  names: readonly string[],
): Promise<boolean> {
  const hasNull = names.map((name) => col(name).isNull()).reduce((left, right) => left.or(right));
  const found = await rows(
    incoming
      .where(hasNull)
      .select(...names)
      .limit(1),
  );
  return found.length > 0;
}

/** Returns the table's rows that equal an incoming row in these columns. */
export async function matching(
  load: BuiltInLoad,
  names: readonly string[],
  partitions: readonly string[] = [],
): Promise<Frame> {
  const candidateRows = await candidates(load, names, partitions);
  // The incoming columns are renamed, so that an unqualified name refers to the table.
  const wanted = load.incoming.select(
    Object.fromEntries(names.map((name, index) => [`_tenon_${index}`, col(name)])),
  );
  const hasNulls = await hasIncomingNulls(load, names);
  const isWanted = new Frame(async (renderer) => {
    const columns = names.map((name) => renderer.name(name));
    const source = await renderer.subquery(wanted);
    // IN cannot match null, but takes a quarter of the time: for a correlated query, the engine
    // groups the table's rows.
    if (!hasNulls) return `(${columns.join(', ')}) IN (SELECT * FROM ${source} w)`;
    const comparisons = columns.map(
      (column, index) => `w._tenon_${index} IS NOT DISTINCT FROM ${column}`,
    );
    return `EXISTS (SELECT 1 FROM ${source} w WHERE ${comparisons.join(' AND ')})`;
  });
  return candidateRows.where(isWanted);
}
