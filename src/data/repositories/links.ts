import { invalidQuery } from '../errors.js';
import { bindList, MAX_IN_VALUES, operandOf } from '../sql/where-sql.js';
import type { Relation } from '../tables/table.js';
import { byId, notFound } from './arguments.js';
import { inBatches } from './batches.js';
import type { Id, Row } from './query.js';
import { missingReference } from './references.js';
import type { TableStore } from './table-store.js';

/** Returns the quoted names of a many-to-many relation's junction table and its columns. */
function junctionSql(
  { database: { dialect }, table }: TableStore,
  { name, through }: Relation,
): { table: string; localColumn: string; remoteColumn: string } {
  if (through) {
    return {
      table: dialect.quote(through.name),
      localColumn: dialect.quote(through.localColumn),
      remoteColumn: dialect.quote(through.remoteColumn),
    };
  }
  throw invalidQuery(
    `${table.model.name}.${name} is not a many-to-many relation.`,
    'Set the foreign key of the row that has it instead.',
  );
}

/** Reads the pairs of ids that a many-to-many relation has for these rows. */
export async function readLinks(
  store: TableStore,
  relation: Relation,
  ids: readonly unknown[],
): Promise<[localId: unknown, remoteId: unknown][]> {
  const { table, localColumn, remoteColumn } = junctionSql(store, relation);
  const links: [unknown, unknown][] = [];
  for (const batch of inBatches(ids, MAX_IN_VALUES)) {
    const rows = await store.rows(
      (bind) =>
        `SELECT ${localColumn} AS a, ${remoteColumn} AS b FROM ${table} ` +
        `WHERE ${localColumn} IN (${bindList(batch, bind)}) ORDER BY ${remoteColumn}`,
    );
    for (const { a, b } of rows) links.push([relation.local.decode(a), relation.remote.decode(b)]);
  }
  return links;
}

export type LinkChange = 'add' | 'remove' | 'set';

const ascending = (ids: Iterable<unknown>): Id[] =>
  ([...ids] as Id[]).sort((a, b) => (a < b ? -1 : 1));

/** Keeps the ids whose rows exist and are not soft-deleted. `lock` ends each statement. */
async function liveIds(
  store: TableStore,
  { target, remote }: Relation,
  ids: readonly Id[],
  lock = '',
): Promise<unknown[]> {
  const isLive = target.deletedAt ? `AND ${target.deletedAt.sql} IS NULL` : '';
  const batches: Row[][] = [];
  for (const batch of inBatches(ids, MAX_IN_VALUES)) {
    batches.push(
      await store.rows(
        (bind) =>
          `SELECT ${remote.sql} AS id FROM ${target.sql} ` +
          `WHERE ${remote.sql} IN (${bindList(batch, bind)}) ${isLive} ORDER BY ${remote.sql} ${lock}`,
      ),
    );
  }
  return batches.flat().map(({ id }) => remote.decode(id));
}

/**
 * Locks the row, so that two changes of its links cannot mix, and resolves to the live ids among
 * `remoteIds`. A change from the other side takes the same locks, so all are taken by table name
 * and then by id.
 */
async function lockBothSides(
  store: TableStore,
  relation: Relation,
  id: Id,
  remoteIds: readonly Id[],
): Promise<Set<unknown>> {
  const { table, database } = store;
  const { target } = relation;
  const where = byId(store, id);
  const key = operandOf(table.id, id) as Id;
  const comesFirst = (remoteId: Id): boolean =>
    target === table ? remoteId < key : target.name < table.name;
  const lockShared = (ids: Id[]): Promise<unknown[]> =>
    liveIds(store, relation, ids, database.dialect.shareRows);
  const earlier = await lockShared(remoteIds.filter(comesFirst));
  const [row] = await store.select({ where, select: [], lock: true });
  if (!row) throw notFound(store, id);
  const later = await lockShared(remoteIds.filter((remoteId) => !comesFirst(remoteId)));
  return new Set([...earlier, ...later]);
}

/** Changes a row's links. Call it in a transaction. */
export async function changeLinks(
  store: TableStore,
  relation: Relation,
  id: Id,
  change: LinkChange,
  remoteIds: readonly Id[],
): Promise<void> {
  const { table, localColumn, remoteColumn } = junctionSql(store, relation);
  const key = operandOf(store.table.id, id);
  const operands = remoteIds.map((value) => operandOf(relation.remote, value));
  const named = new Set<unknown>(operands.filter((operand) => operand !== undefined));
  const wanted = change === 'remove' ? [] : ascending(named);
  const live = await lockBothSides(store, relation, id, wanted);
  const current = new Set((await readLinks(store, relation, [key])).map(([, value]) => value));

  const missing = remoteIds.filter(
    (_, index) => !live.has(operands[index]) && !current.has(operands[index]),
  );
  if (change !== 'remove' && missing.length > 0) {
    throw missingReference(relation.name, relation.target, { ids: missing });
  }

  let removed: unknown[] = [];
  if (change === 'remove') removed = [...current].filter((value) => named.has(value));
  if (change === 'set') {
    const unnamed = ascending(current).filter((value) => !named.has(value));
    removed = relation.target.deletedAt ? await liveIds(store, relation, unnamed) : unnamed;
  }
  for (const batch of inBatches(removed, MAX_IN_VALUES)) {
    await store.execute(
      (bind) =>
        `DELETE FROM ${table} WHERE ${localColumn} = ${bind(key)} AND ${remoteColumn} IN (${bindList(batch, bind)})`,
    );
  }
  // The other side may be adding the same link at this moment.
  const skipDuplicates = store.database.dialect.skipDuplicates(localColumn);
  const added = wanted.filter((value) => !current.has(value));
  for (const batch of inBatches(added, MAX_IN_VALUES)) {
    await store.execute((bind) => {
      const tuples = batch.map((value) => `(${bindList([key, value], bind)})`);
      return `INSERT INTO ${table} (${localColumn}, ${remoteColumn}) VALUES ${tuples.join(', ')} ${skipDuplicates}`;
    });
  }
}
