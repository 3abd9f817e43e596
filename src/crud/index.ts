// Generates the create, read, update and delete routes of a resource from its model, with filters,
// row scopes, ETags and idempotency keys. It joins `http` to `data`, and may use layers 1 to 4 and
// other features.

export { crudModule } from './crud-module.js';
export { grammarAsShape, Listing, type ListSelection } from './listing.js';
export { allOf, type ResourceScope } from './row-scope.js';
export type { CrudOptions, RowScope } from './options.js';
