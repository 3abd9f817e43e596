/** Which page of a list is wanted. */
export interface PageRequest {
  /** From 1. */
  readonly page?: number;
  readonly pageSize?: number;
  /** Whether to count all the rows. True by default. */
  readonly count?: boolean;
}

/** One page of a list, in the form it has on the wire. */
export interface Page<T> {
  readonly data: T[];
  readonly meta: {
    readonly page: number;
    readonly page_size: number;
    readonly count: number | null;
  };
}

export const DEFAULT_PAGE_SIZE = 10;
