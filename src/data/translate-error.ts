import type { DatabaseHandle } from './database-handle.js';
import type { Fault } from './dialect.js';
import {
  AlreadyExistsError,
  databaseUnavailable,
  IntegrityError,
  TransactionConflictError,
} from './errors.js';
import { unqualified } from './schema/stored-schema.js';

type DuplicateFault = Extract<Fault, { kind: 'duplicate' }>;

/** Finds the columns whose values are taken. SQLite names them, and the servers name their index. */
function duplicatedColumns(
  { table, columns, index }: DuplicateFault,
  { storedTables }: DatabaseHandle,
): readonly string[] {
  if (columns) return columns;
  const stored = storedTables.find(({ name }) => unqualified(name) === table);
  if (!stored) return [];
  const storedIndex = [...stored.indices, ...stored.uniques].find(({ name }) => name === index);
  if (storedIndex) return storedIndex.columnNames;
  const isPrimaryKey = /^PRIMARY$|^PK_|_pkey\d*$/.test(index ?? '');
  return isPrimaryKey ? stored.primaryColumns.map(({ name }) => name) : [];
}

function alreadyExistsError(
  fault: DuplicateFault,
  database: DatabaseHandle,
  cause: unknown,
): Error {
  const entity = database.dataSource.entityMetadatas.find(
    ({ tableName }) => tableName === fault.table,
  );
  const taken = duplicatedColumns(fault, database);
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

/** These properties can hold stored values, and a logger writes out every enumerable property. */
const SENSITIVE_PROPERTIES = ['parameters', 'sql', 'detail', 'driverError'];

/**
 * Turns a driver's error into one that is the same on every database, with no SQL or stored value
 * in its message.
 */
export function translateError(
  error: unknown,
  fault: Fault | undefined,
  database: DatabaseHandle,
): unknown {
  for (const key of SENSITIVE_PROPERTIES) {
    if (Object.hasOwn(error ?? {}, key)) Object.defineProperty(error, key, { enumerable: false });
  }
  switch (fault?.kind) {
    case undefined:
      return error;
    case 'duplicate':
      return alreadyExistsError(fault, database, error);
    case 'integrity':
      return new IntegrityError(undefined, { cause: error });
    case 'conflict':
      return new TransactionConflictError(undefined, { cause: error });
    default:
      return databaseUnavailable(error);
  }
}
