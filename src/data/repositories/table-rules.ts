// CRUD calls these on the table itself, past any method that a custom repository overrides.
import type { Id, Row } from './query.js';
import { checkLiveReferences } from './references.js';
import { attachedStore } from './repository.js';

/** Locks these rows in the order of their ids, so that two transactions that change them cannot deadlock. */
export async function lockInOrder(repository: object, ids: readonly unknown[]): Promise<void> {
  const store = attachedStore(repository);
  if (!store?.database.dialect.lockRows || !store.database.transactions.isOpen()) return;
  await store.select({
    where: { [store.table.id.property.name]: { in: ids } },
    select: [],
    lock: true,
  });
}

/**
 * Rejects values that point a foreign key at a soft-deleted row. Returns undefined, with nothing to
 * await, if the table refers to no model with soft delete.
 */
export function refuseDeletedReferences(
  repository: object,
  values: Row,
  id?: Id,
): Promise<void> | undefined {
  const store = attachedStore(repository);
  const canBeDeleted =
    store && [...store.table.references.values()].some(({ deletedAt }) => deletedAt);
  return canBeDeleted ? checkLiveReferences(store, values, id) : undefined;
}
