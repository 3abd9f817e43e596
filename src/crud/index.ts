export { crudModule } from './crud-module.js';
export { Listing, type ListingOptions, type ListSelection } from './listing.js';
export type { CrudOperation, CrudOptions, RowScope } from './options.js';
