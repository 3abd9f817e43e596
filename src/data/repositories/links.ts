import type { Bind } from '../dialect.js';
import { IntegrityError, invalidQuery } from '../errors.js';
import { MAX_IN_VALUES, operandOf } from '../sql/where-sql.js';
import type { Relation } from '../tables/table.js';
import { inBatches } from './batches.js';
import type { Id } from './query.js';
import type { TableStore } from './table-store.js';

function junctionSql(
  { database: { dialect }, table }: TableStore,
  { name, through }: Relation,
): { table: string; own: string; other: string } {
  if (through)
    return {
      table: dialect.quote(through.name),
      own: dialect.quote(through.own),
      other: dialect.quote(through.other),
    };
  throw invalidQuery(
    `${table.model.name}.${name} is not a many-to-many relation.`,
    'Set the foreign key of the row that has it instead.',
  );
}

const listOf = (values: readonly unknown[], bind: Bind): string =>
  values.map((value) => bind(value)).join(', ');

/** The pairs of ids that a many-to-many relation has for these rows. */
export async function readLinks(
  store: TableStore,
  relation: Relation,
  ids: readonly unknown[],
): Promise<[own: unknown, other: unknown][]> {
  const { table, own, other } = junctionSql(store, relation);
  const links: [unknown, unknown][] = [];
  for (const batch of inBatches(ids, MAX_IN_VALUES)) {
    const rows = await store.rows(
      (bind) =>
        `SELECT ${own} AS a, ${other} AS b FROM ${table} WHERE ${own} IN (${listOf(batch, bind)}) ORDER BY ${other}`,
    );
    for (const { a, b } of rows) links.push([relation.local.decode(a), relation.remote.decode(b)]);
  }
  return links;
}

/** Changes a row's links. The caller holds the row's lock, so that two changes cannot mix. */
export async function changeLinks(
  store: TableStore,
  relation: Relation,
  id: unknown,
  change: 'add' | 'remove' | 'set',
  others: readonly Id[],
): Promise<void> {
  const { table, own, other } = junctionSql(store, relation);
  const named = new Set(others.map((value) => operandOf(relation.remote, value)));
  if (named.has(undefined) && change !== 'remove')
    throw new IntegrityError(`A ${relation.target.model.name} to link does not exist.`);
  const current = new Set((await readLinks(store, relation, [id])).map(([, value]) => value));
  const added = change === 'remove' ? [] : [...named].filter((value) => !current.has(value));
  const removed =
    change === 'add'
      ? []
      : [...current].filter((value) => named.has(value) === (change === 'remove'));
  for (const batch of inBatches(removed, MAX_IN_VALUES)) {
    await store.execute(
      (bind) =>
        `DELETE FROM ${table} WHERE ${own} = ${bind(id)} AND ${other} IN (${listOf(batch, bind)})`,
    );
  }
  for (const batch of inBatches(added, MAX_IN_VALUES)) {
    await store.execute(
      (bind) =>
        `INSERT INTO ${table} (${own}, ${other}) VALUES ${batch.map((value) => `(${listOf([id, value], bind)})`).join(', ')}`,
    );
  }
}
