import type { Class } from '../core/index.js';
import type { PaginationStyle } from '../http/index.js';

/** Options of `crud`. */
export interface CrudOptions {
  /** `page` by default. */
  readonly paginate?: PaginationStyle;
}

export const CRUD_OPTIONS: readonly (keyof CrudOptions)[] = ['paginate'];

declare module '../http/index.js' {
  interface ResourceOptions {
    /** The stored model that the resource is about. */
    readonly model?: Class;
    /** Adds the create, list, get, replace, patch and delete routes for `model`. */
    readonly crud?: boolean | CrudOptions;
  }
}
