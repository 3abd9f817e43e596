export { crudModule } from './crud-module.js';
export type { CrudOptions } from './options.js';
