// The app's SQL databases: tables, repositories, transactions and migrations, with one dialect each
// for SQLite, PostgreSQL and MariaDB. It may use layers 1 to 3, and never `http` or `lake`.

export { dataModule, type DataModule } from './data-module.js';
export {
  AlreadyExistsError,
  IntegrityError,
  MultipleRecordsError,
  StaleVersionError,
  TransactionConflictError,
} from './errors.js';
export {
  RepositoryBuilder,
  RepositoryFor,
  repositoryMetadata,
  type RepositoryContext,
} from './repositories/custom-repository.js';
export {
  InjectRepository,
  repositoryOf,
  tableOf,
  type Attach,
} from './repositories/inject-repository.js';
export type {
  Id,
  ListQuery,
  PageQuery,
  ReadOptions,
  Row,
  Selection,
  Values,
  Where,
} from './repositories/query.js';
export { Repository } from './repositories/repository.js';
export { Migration } from './schema/migration.js';
export type { Migrator } from './schema/migrator.js';
export type { Schema } from './schema/schema.js';
export type { MigrationContext } from './schema/steps.js';
export type { QueryObserver } from './guard-runner.js';
export {
  databasesOf,
  DEFAULT_DATABASE,
  type DatabaseSettings,
  type DataSettings,
} from './settings.js';
export { escapeLike } from './sql/like-pattern.js';
export { MAX_PATTERN_LENGTH } from './sql/where-sql.js';
export { operandSpec } from './tables/column.js';
export { isJsonKind, isStorable } from './tables/stored-value.js';
export { dataSourceOf, unitOfWorkOf } from './tokens.js';
export { DataWorker, Transactional } from './transactions/transactional.js';
export {
  CONFLICT_RETRIES,
  UnitOfWork,
  type TransactionOptions,
} from './transactions/unit-of-work.js';
export { migrationMetadata } from './schema/migration.js';
export { canUpdateReturning, updateReturning } from './repositories/update-returning.js';
export { lockInOrder, refuseDeletedReferences } from './repositories/table-rules.js';
