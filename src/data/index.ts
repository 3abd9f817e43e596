export { DATABASE, dataModule } from './data-module.js';
export {
  AlreadyExistsError,
  IntegrityError,
  MultipleRecordsError,
  StaleVersionError,
} from './errors.js';
export { InjectRepository, repositoryOf } from './inject-repository.js';
export type { Id, ListQuery, PageQuery, Row, Values, Where } from './query.js';
export { Repository } from './repository.js';
export type { DatabaseSettings } from './settings.js';
export { UnitOfWork } from './unit-of-work.js';
