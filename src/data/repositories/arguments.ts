import { isRecord, NotFoundError, suggest } from '../../core/index.js';
import { invalidQuery } from '../errors.js';
import type { Id, Query, Row } from './query.js';
import type { TableStore } from './table-store.js';

/** Returns the condition that finds a row by its id. */
export function byId({ table }: TableStore, id: unknown): Row {
  if (typeof id === 'string' || typeof id === 'number') return { [table.id.property.name]: id };
  throw invalidQuery(
    `A ${table.model.name} is asked for by an id that is not a number or a string.`,
    'Pass its id. To look it up by other fields, use getBy(), findBy() or list().',
  );
}

/**
 * Rejects empty conditions, with which a look-up would quietly return the first row, and a write
 * would change every row.
 */
export function requireConditions<W>(where: W): W {
  if (isRecord(where) && Object.keys(where).length > 0) return where;
  throw invalidQuery(
    'A look-up, update or delete has no conditions.',
    'Name at least one field. Every row matches { id: { isNull: false } }.',
  );
}

const SELECTION_KEYS = ['where', 'sort', 'select', 'include', 'withDeleted', 'lock'];

/** Rejects unknown options, so that conditions that belong under `where` are not ignored. */
export function checkQueryKeys(query: object, ...extraKeys: string[]): Query {
  const unknownKey = Object.keys(query).find(
    (key) => !SELECTION_KEYS.includes(key) && !extraKeys.includes(key),
  );
  if (unknownKey === undefined) return query;
  throw invalidQuery(
    `A query has the unknown option "${unknownKey}".`,
    suggest(unknownKey, [...SELECTION_KEYS, ...extraKeys]),
  );
}

/** Whether the options ask for nothing beyond the row itself. */
export const isPlainLookup = (options: Query = {}): boolean =>
  !options.lock &&
  !options.include?.length &&
  Object.keys(options).every((key) => key === 'lock' || key === 'include');

export function notFound({ table }: TableStore, id?: Id): NotFoundError {
  return new NotFoundError(
    id === undefined
      ? `No ${table.model.name} matches.`
      : `${table.model.name} ${id} was not found.`,
  );
}
