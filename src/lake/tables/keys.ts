import { namesOf, Types } from '../engine/column-type.js';
import { invalidData } from '../errors.js';
import { call, col, Frame, typed, type Expression } from '../frames/builders.js';
import type { OwnLoad } from './load-plan.js';
import { hasSoundBounds } from './prune.js';

/** Past this, a column's values are taken for their range. */
const MAX_LISTED = 500;
const MAX_EXAMPLES = 3;

/** As in `a.x = b.x AND a.y = b.y`. Null is like null. */
export const sameIn = (
  { renderer }: OwnLoad,
  names: readonly string[],
  one: string,
  other: string,
): string =>
  [
    'true',
    ...names.map(
      (name) =>
        `${one}.${renderer.name(name)} IS NOT DISTINCT FROM ${other}.${renderer.name(name)}`,
    ),
  ].join(' AND ');

/** The table's own spelling of columns that the step must have given. */
export async function givenColumns(
  { renderer, incoming, given, label }: OwnLoad,
  names: readonly string[],
): Promise<string[]> {
  await renderer.require(incoming.select(...given), names, `The frame for ${label}`);
  return namesOf(await renderer.require(incoming, names));
}

export async function refuseNullKeys(
  { incoming, rows, label }: OwnLoad,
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
  { renderer, incoming, label }: OwnLoad,
  names: readonly string[],
  fix: string,
): Promise<void> {
  const repeated = incoming
    .groupBy(...names)
    .aggregate({ _tenon_count: call('count', 1) })
    .where(col('_tenon_count').gt(1));
  const found = await renderer.session.rows(
    await renderer.sql(repeated.select(...names).limit(MAX_EXAMPLES)),
    {
      asText: true,
    },
  );
  if (found.length > 0) {
    throw invalidData(
      `Several rows for ${label} have the same ${names.join(', ')}: ${found
        .map((row) => JSON.stringify(row))
        .join(', ')
        .slice(0, 1000)}`,
      fix,
    );
  }
}

/** The table's rows that may be like an incoming one in these columns. It skips the files that cannot hold any. */
export async function candidates(
  load: OwnLoad,
  names: readonly string[],
  partitions: readonly string[] = [],
): Promise<Frame> {
  const { renderer, incoming, existing, rows } = load;
  const conditions: Expression[] = [];
  for (const column of await renderer.require(incoming, names)) {
    const value = col(column.name);
    const { type } = column;
    const texts = partitions.includes(column.name)
      ? await rows(
          incoming
            .select(column.name)
            .distinct()
            .select({ text: value.cast(Types.string) })
            .limit(MAX_LISTED + 1),
        )
      : undefined;
    if (texts && texts.length <= MAX_LISTED) {
      const known = value.in(
        texts.flatMap(({ text }) => (text === null ? [] : typed(text as string, type))),
      );
      conditions.push(texts.some(({ text }) => text === null) ? known.or(value.isNull()) : known);
    } else if (hasSoundBounds(column)) {
      const [range = {}] = await rows(
        incoming.groupBy().aggregate({
          low: value.min().cast(Types.string),
          high: value.max().cast(Types.string),
          nulls: value.isNull().max(),
        }),
      );
      const within = value.between(
        typed(range.low as string | null, type),
        typed(range.high as string | null, type),
      );
      conditions.push(
        range.nulls ? within.or(value.isNull()) : range.low === null ? value.in([]) : within,
      );
    }
  }
  return existing.where(...conditions);
}

/** The table's rows that are like an incoming one in these columns. */
export async function matching(
  load: OwnLoad,
  names: readonly string[],
  partitions: readonly string[] = [],
): Promise<Frame> {
  const near = await candidates(load, names, partitions);
  // Under other names, so that the bare ones are the table's.
  const wanted = load.incoming.select(
    Object.fromEntries(names.map((name, index) => [`_tenon_${index}`, col(name)])),
  );
  const hasNulls = await load.rows(
    load.incoming
      .where(names.map((name) => col(name).isNull()).reduce((one, other) => one.or(other)))
      .select(...names)
      .limit(1),
  );
  // IN cannot match null, but takes a quarter of the time: the engine groups the table's rows for a correlated query.
  const isWanted = new Frame(async (renderer) =>
    hasNulls.length === 0
      ? `(${names.map((name) => renderer.name(name)).join(', ')}) IN (SELECT * FROM ${await renderer.subquery(wanted)} w)`
      : `EXISTS (SELECT 1 FROM ${await renderer.subquery(wanted)} w WHERE ${names.map((name, index) => `w._tenon_${index} IS NOT DISTINCT FROM ${renderer.name(name)}`).join(' AND ')})`,
  );
  return near.where(isWanted);
}
