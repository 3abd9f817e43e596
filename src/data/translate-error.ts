import type { DataSource } from 'typeorm';
import type { Fault } from './dialect.js';
import { AlreadyExistsError, databaseUnavailable, IntegrityError } from './errors.js';

function duplicate(
  { table, columns = [] }: Fault & { kind: 'duplicate' },
  dataSource: DataSource,
  cause: unknown,
): Error {
  const entity = dataSource.entityMetadatas.find(({ tableName }) => tableName === table);
  const fields = columns.flatMap(
    (column) => entity?.findColumnWithDatabaseName(column)?.propertyName ?? [],
  );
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

/** The same error on every database, with no SQL or stored value in its message. */
export function translateError(
  error: unknown,
  fault: Fault | undefined,
  dataSource: DataSource,
): unknown {
  // The parameters can be secrets, and a logger writes out every enumerable property.
  if (error instanceof Object && 'parameters' in error)
    Object.defineProperty(error, 'parameters', { enumerable: false });
  switch (fault?.kind) {
    case 'duplicate':
      return duplicate(fault, dataSource, error);
    case 'integrity':
      return new IntegrityError(undefined, { cause: error });
    case 'unavailable':
      return databaseUnavailable(error);
    default:
      return error;
  }
}
