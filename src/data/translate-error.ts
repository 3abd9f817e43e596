import type { DatabaseHandle } from './database-handle.js';
import type { Fault } from './dialect.js';
import {
  AlreadyExistsError,
  databaseUnavailable,
  IntegrityError,
  TransactionConflictError,
} from './errors.js';

function duplicate(
  { table, columns, index }: Fault & { kind: 'duplicate' },
  { dataSource, storedTables }: DatabaseHandle,
  cause: unknown,
): Error {
  const entity = dataSource.entityMetadatas.find(({ tableName }) => tableName === table);
  const stored = storedTables.find(({ name }) => name.split('.').at(-1) === table);
  const named = [...(stored?.indices ?? []), ...(stored?.uniques ?? [])].find(
    ({ name }) => name === index,
  )?.columnNames;
  const primary = /^PRIMARY$|^PK_|_pkey\d*$/.test(index ?? '')
    ? stored?.primaryColumns.map(({ name }) => name)
    : [];
  const taken = columns ?? named ?? primary ?? [];
  const fields = (entity?.columns ?? [])
    .filter(({ databaseName }) => taken.includes(databaseName))
    .map(({ propertyName }) => propertyName);
  if (!entity || fields.length === 0) return new AlreadyExistsError(undefined, { cause });
  const errors = fields.map((field) => ({
    in: 'body' as const,
    field,
    code: 'unique',
    message: `${field} is already taken`,
  }));
  return new AlreadyExistsError(`Another ${entity.name} has this ${fields.join(' and ')}.`, {
    cause,
    errors,
  });
}

/** These can hold stored values, and a logger writes out every enumerable property. */
const SENSITIVE = ['parameters', 'sql', 'detail', 'driverError'];

/** The same error on every database, with no SQL or stored value in its message. */
export function translateError(
  error: unknown,
  fault: Fault | undefined,
  database: DatabaseHandle,
): unknown {
  for (const key of SENSITIVE) {
    if (Object.hasOwn(error ?? {}, key)) Object.defineProperty(error, key, { enumerable: false });
  }
  switch (fault?.kind) {
    case undefined:
      return error;
    case 'duplicate':
      return duplicate(fault, database, error);
    case 'integrity':
      return new IntegrityError(undefined, { cause: error });
    case 'conflict':
      return new TransactionConflictError(undefined, { cause: error });
    default:
      return databaseUnavailable(error);
  }
}
