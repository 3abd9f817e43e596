export { crudModule } from './crud-module.js';
export { Listing, type ListSelection } from './listing.js';
export { allOf, type ResourceScope } from './row-scope.js';
export type { CrudOptions, RowScope } from './options.js';
