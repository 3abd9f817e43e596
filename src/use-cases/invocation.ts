import type { Claims, Class, PageRequest } from '../core/index.js';

export type Values = Readonly<Record<string, unknown>>;

/** What a use case is run with. */
export interface Invocation {
  /** The values for `@Param`, `@Load` and `@Exists`, by name. */
  readonly params?: Values;
  /** The command, for `@Input()`. */
  readonly input?: unknown;
  /** The claims for `@CurrentUser()`. By default the caller of the current request. */
  readonly user?: Claims;
  /** The page for `@Paging()`. */
  readonly paging?: PageRequest;
  /** The selection for `@Listing()`. By default it has no filter, sort or relation. */
  readonly listing?: {
    readonly where?: object;
    readonly sort?: string | readonly string[];
    readonly include?: readonly string[];
  };
  /** @internal The parameters of the resource's own path. */
  readonly within?: Values;
  /** @internal The resource's row scope, which narrows each look-up of its model by a parameter of the path. */
  readonly scope?: {
    readonly model: Class | undefined;
    readonly params: readonly string[];
    readonly where: Values;
  };
}
