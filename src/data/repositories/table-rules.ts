// What CRUD asks of a table itself, past any method that a repository of the user's overrides.
import { checkLiveReferences } from './references.js';
import type { Id, Row } from './query.js';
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

/** Undefined when the table refers to no model with soft delete, and so there is nothing to wait for. */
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
