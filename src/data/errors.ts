import {
  ConflictError,
  ServiceUnavailableError,
  TenonError,
  type HttpErrorOptions,
} from '../core/index.js';

/** 409: another row has that value in a unique field. `errors` names the field. */
export class AlreadyExistsError extends ConflictError {
  constructor(detail = 'It already exists.', options?: HttpErrorOptions) {
    super(detail, { code: 'ALREADY_EXISTS', ...options });
  }
}

/** 409: the write would break a constraint of the database. */
export class IntegrityError extends ConflictError {
  constructor(
    detail = 'It is still in use, refers to something that does not exist, or breaks another constraint.',
    options?: HttpErrorOptions,
  ) {
    super(detail, { code: 'INTEGRITY_VIOLATION', ...options });
  }
}

/** 409: one row was asked for, and several match. */
export class MultipleRecordsError extends ConflictError {
  constructor(detail = 'More than one record matches.', options?: HttpErrorOptions) {
    super(detail, { code: 'MULTIPLE_RECORDS', ...options });
  }
}

/** 409: the row has changed since the version that the update names. */
export class StaleVersionError extends ConflictError {
  constructor(detail = 'It has changed since it was read.', options?: HttpErrorOptions) {
    super(detail, { code: 'STALE_VERSION', ...options });
  }
}

/** 409: the database ended the transaction for a deadlock or a serialisation failure. It can be run again. */
export class TransactionConflictError extends ConflictError {
  constructor(detail = 'It collided with another change. Try again.', options?: HttpErrorOptions) {
    super(detail, { code: 'TRANSACTION_CONFLICT', ...options });
  }
}

export function databaseUnavailable(cause: unknown): ServiceUnavailableError {
  return new ServiceUnavailableError('The database is busy or cannot be reached.', {
    cause,
    code: 'DATABASE_UNAVAILABLE',
    headers: { 'retry-after': '1' },
  });
}

export function invalidQuery(message: string, fix: string): TenonError {
  return new TenonError('TENON_INVALID_QUERY', message, fix);
}
