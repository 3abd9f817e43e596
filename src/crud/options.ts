import type { Class, InjectionToken, PaginationStyle } from '../core/index.js';
import type { RequestContext, RouteOptions } from '../http/index.js';
import type { ListingOptions } from './listing.js';

export const OPERATIONS = ['create', 'list', 'get', 'replace', 'patch', 'delete'] as const;
export const BULK_OPERATIONS = ['replaceAll', 'patchAll', 'deleteAll'] as const;

/** One of the routes of `crud`. The last three exist only with `bulk`. */
export type CrudOperation = (typeof OPERATIONS)[number] | (typeof BULK_OPERATIONS)[number];

/** Says which rows a request may see and change. */
export interface RowScope {
  /** Returns conditions, as a repository takes them. `{}` allows every row. */
  where(context: RequestContext): object | Promise<object>;
}

export type Scope = RowScope['where'] | InjectionToken<RowScope>;

/** Options of `idempotent`. */
export interface IdempotencyOptions {
  /** The name of the database that the route writes to, if it is one of the app's `databases`. */
  readonly database?: string;
  /** What tells one caller's keys from another's, besides the user or the `Authorization` header. */
  readonly scope?: Scope | readonly Scope[];
}

/** Options of `crud`. */
export interface CrudOptions extends ListingOptions {
  /** How the list is paginated. By default the app's `crud.paginate`, or else `page`. */
  readonly paginate?: PaginationStyle;
  /**
   * A list of the only operations to add. Or an object that has, for any operation, `false` to
   * leave it out or the options to add to its route.
   */
  readonly operations?:
    readonly CrudOperation[] | Readonly<Partial<Record<CrudOperation, boolean | RouteOptions>>>;
  /** Adds PUT, PATCH and DELETE on the collection. */
  readonly bulk?: boolean;
  /** What clients send, in place of the model. */
  readonly input?:
    Class | { readonly create?: Class; readonly replace?: Class; readonly patch?: Class };
  /** What clients get, in place of the model. */
  readonly output?: Class;
  /** Limits the rows that every operation can reach. It is a function, or an injected class. */
  readonly scope?: Scope;
  /** The field that each parameter of the resource's path stands for, where their names differ. */
  readonly params?: Readonly<Record<string, string>>;
}

export const CRUD_OPTIONS: readonly (keyof CrudOptions)[] = [
  'paginate',
  'operations',
  'bulk',
  'input',
  'output',
  'scope',
  'params',
  'filter',
  'sort',
  'defaultSort',
  'profiles',
];

declare module '../http/index.js' {
  interface ResourceOptions {
    /** The stored model that the resource is about. */
    readonly model?: Class;
    /** Adds the create, list, get, replace, patch and delete routes for `model`. */
    readonly crud?: boolean | CrudOptions;
  }

  interface RouteOptions {
    /** Honours `Idempotency-Key`, and keeps the answer in the transaction of the route's writes. */
    readonly idempotent?: boolean | IdempotencyOptions;
  }
}
