import { IntegrityError } from '../errors.js';
import type { Table } from '../tables/table.js';
import type { Id, Row } from './query.js';
import type { TableStore } from './table-store.js';

/** How many of the missing ids a message lists. */
const MAX_LISTED_IDS = 10;

/** The 409 for a field or relation that names rows that are not there. */
export function missingReference(
  field: string,
  target: Table,
  { ids = [], cause }: { readonly ids?: readonly Id[]; readonly cause?: unknown } = {},
): IntegrityError {
  const listed = ids.slice(0, MAX_LISTED_IDS).map((id) => String(id).slice(0, 100));
  const idsText = ids.length > 0 ? ` with the id ${listed.join(' or ')}` : '';
  const message = `${field} refers to no ${target.model.name}${idsText}`;
  return new IntegrityError(message, {
    cause,
    errors: [{ in: 'body', field, code: 'reference', message }],
  });
}

const countById = (
  store: TableStore,
  target: Table,
  id: unknown,
  withDeleted: boolean,
): Promise<number> =>
  store.database.store(target).count({ where: { [target.id.property.name]: id }, withDeleted });

/**
 * Awaits a write, and names the missing row if the write breaks a foreign key. SQLite does not say
 * which key failed, so the row is looked for on every database.
 */
export async function explainMissingRows<T>(
  store: TableStore,
  records: readonly Row[],
  write: Promise<T>,
): Promise<T> {
  try {
    return await write;
  } catch (cause) {
    if (!(cause instanceof IntegrityError)) throw cause;
    for (const [{ property }, target] of store.table.references) {
      const ids = records.map((record) => record[property.name] ?? null);
      for (const id of new Set(ids)) {
        if (id === null || (await countById(store, target, id, true)) > 0) continue;
        const item = records.length > 1 ? `${ids.indexOf(id)}.` : '';
        throw missingReference(item + property.name, target, { cause });
      }
    }
    throw cause;
  }
}

/** Awaits a deletion, and names the foreign key that has kept the row from being deleted. */
export async function explainReferrers<T>(
  store: TableStore,
  id: Id,
  deletion: Promise<T>,
): Promise<T> {
  try {
    return await deletion;
  } catch (cause) {
    if (!(cause instanceof IntegrityError)) throw cause;
    const { table, database } = store;
    for (const referrer of database.plan.catalog.tables) {
      for (const [{ property, spec }, target] of referrer.references) {
        if (target !== table || (spec.options.onDelete ?? 'restrict') !== 'restrict') continue;
        const query = { where: { [property.name]: id }, withDeleted: true };
        if ((await database.store(referrer).count(query)) === 0) continue;
        const message = `${table.model.name} ${id} is still in use: ${referrer.model.name}.${property.name} refers to it.`;
        throw new IntegrityError(message, { cause });
      }
    }
    throw cause;
  }
}

/** Throws if the values point a foreign key at a soft-deleted row, unless the row with `id` already does. */
export async function checkLiveReferences(store: TableStore, values: Row, id?: Id): Promise<void> {
  const { table } = store;
  for (const [{ property }, target] of table.references) {
    const key = values[property.name] ?? null;
    if (key === null || !target.deletedAt) continue;
    if ((await countById(store, target, key, false)) > 0) continue;
    const isUnchanged =
      id !== undefined &&
      (await store.count({ where: { [table.id.property.name]: id, [property.name]: key } })) > 0;
    if (!isUnchanged) throw missingReference(property.name, target);
  }
}
