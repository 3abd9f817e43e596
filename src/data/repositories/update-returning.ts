import { materialise } from './load.js';
import type { FieldName, Row, Values, Where } from './query.js';
import { storeOf, type Repository } from './repository.js';
import { checkPatch } from './writes.js';

export interface ReturningOptions<T> {
  readonly select?: readonly FieldName<T>[];
  /** A text field that gets a value of its own in each row, by the row's id. */
  readonly perRow?: readonly [field: FieldName<T>, values: ReadonlyMap<string, string>];
}

export const canUpdateReturning = (repository: object): boolean =>
  storeOf(repository).database.dialect.updateReturns;

/** Changes the matching rows in one statement, and resolves to the updated rows. */
export async function updateReturning<T extends object>(
  repository: Repository<T>,
  where: Where<T>,
  patch: Values<T>,
  { select, perRow }: ReturningOptions<T> = {},
): Promise<T[]> {
  const store = storeOf(repository);
  const [changes] = await checkPatch(store, patch);
  const query = { where, select };
  const rows: Row[] = await store.updateReturning(query, changes, perRow);
  return (await materialise(store, rows, query)) as T[];
}
