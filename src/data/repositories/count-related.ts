import { invalidQuery } from '../errors.js';
import { bindList, MAX_IN_VALUES, operandOf } from '../sql/where-sql.js';
import { inBatches } from './batches.js';
import { relationFor } from './load.js';
import type { Id } from './query.js';
import type { TableStore } from './table-store.js';

export async function countRelated(
  store: TableStore,
  name: string,
  ids: readonly Id[],
): Promise<Map<Id, number>> {
  const { table } = store;
  const { dialect } = store.database;
  const { many, target, remote, through } = relationFor(table, name);
  if (!many) {
    throw invalidQuery(
      `${table.model.name}.${name} is a to-one relation.`,
      'Count a to-many or many-to-many one.',
    );
  }
  const key = through ? `l.${dialect.quote(through.localColumn)}` : `t.${remote.sql}`;
  const links = through
    ? `JOIN ${dialect.quote(through.name)} l ON l.${dialect.quote(through.remoteColumn)} = t.${remote.sql}`
    : '';
  const live = target.deletedAt ? `AND t.${target.deletedAt.sql} IS NULL` : '';
  const stored = ids.map((id) => operandOf(table.id, id));
  const counts = new Map<unknown, number>();
  const validIds = stored.filter((id) => id !== undefined);
  for (const batch of inBatches(validIds, MAX_IN_VALUES)) {
    const rows = await store.rows(
      (bind) =>
        `SELECT ${key} AS id, COUNT(*) AS n FROM ${target.sql} t ${links} ` +
        `WHERE ${key} IN (${bindList(batch, bind)}) ${live} GROUP BY ${key}`,
    );
    for (const { id, n } of rows) counts.set(table.id.decode(id), Number(n));
  }
  return new Map(ids.map((id, index) => [id, counts.get(stored[index]) ?? 0]));
}
