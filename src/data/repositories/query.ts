import type { PageRequest, PaginationStyle } from '../../core/index.js';

/** A primary key. */
export type Id = number | string;

/** The names of a model's properties, without its methods. */
export type FieldName<T> = {
  [K in keyof T & string]-?: T[K] extends (...args: never[]) => unknown ? never : K;
}[keyof T & string];

type Item<V> = NonNullable<V> extends readonly (infer Member)[] ? Member : NonNullable<V>;

/** The names of the properties that hold other models. */
export type RelationName<T> = {
  [K in FieldName<T>]-?: unknown extends T[K]
    ? never
    : Item<T[K]> extends Date
      ? never
      : Item<T[K]> extends object
        ? K
        : never;
}[FieldName<T>];

/** A relation to load, or a path of up to four, as in `lines.product`. */
export type Include<T, Depth extends unknown[] = []> = Depth['length'] extends 4
  ? never
  : { [K in RelationName<T>]: K | `${K}.${Include<Item<T[K]>, [...Depth, K]>}` }[RelationName<T>];

/** Values to store. A key that is absent or undefined is left alone; `null` clears an optional field. */
export type Values<T> = {
  readonly [K in FieldName<T>]?: undefined extends T[K] ? T[K] | null : T[K];
};

/** Comparisons on one field. A row must satisfy all of them. */
export interface Operators<V> {
  readonly eq?: V | null;
  /** Matches other values, and also rows where the field is null. */
  readonly ne?: V | null;
  readonly gt?: V;
  readonly gte?: V;
  readonly lt?: V;
  readonly lte?: V;
  readonly in?: readonly V[];
  /**
   * Matches a case-sensitive pattern. `%` is any text, `_` is any one character, and `\` escapes
   * them.
   */
  readonly like?: V extends string ? string : never;
  /** Matches a pattern as `like` does, but ignores case. */
  readonly ilike?: V extends string ? string : never;
  readonly isNull?: boolean;
}

/**
 * Conditions on a model's fields, which must all hold. An undefined value is an error. Conditions
 * under a relation match if some related row meets them, and `null` matches if there is no such row.
 *
 * @example
 * { category: 'tools', supplier: { country: 'SE' }, $or: [{ stock: { lt: 5 } }, { note: null }] }
 */
export type Where<T> = {
  readonly [K in FieldName<T>]?: K extends RelationName<T>
    ? Where<Item<T[K]>> | null
    : T[K] | null | Operators<NonNullable<T[K]>>;
} & {
  readonly $and?: readonly Where<T>[];
  readonly $or?: readonly Where<T>[];
  readonly $not?: Where<T>;
};

/** A field to sort by, with `-` before it for descending order. */
export type SortKey<T> = FieldName<T> | `-${FieldName<T>}`;

/** The options of every method that reads rows. */
export interface ReadOptions<T> {
  /** The relations to load with each row, such as `['author', 'lines.product']`. */
  readonly include?: readonly Include<T>[];
  /** Also finds soft-deleted rows. */
  readonly withDeleted?: boolean;
  /** Makes other writers of these rows wait until this transaction ends. */
  readonly lock?: boolean;
}

/**
 * Says which rows to read, and in which order. Ties, and a query with no `sort`, are ordered by id.
 */
export interface Selection<T, K extends FieldName<T> = never> extends ReadOptions<T> {
  readonly where?: Where<T>;
  readonly sort?: SortKey<T> | readonly SortKey<T>[];
  /** Gives plain objects with only these fields, and whatever is included. */
  readonly select?: readonly K[];
}

/** What a query with `select` gives for each row. */
export type Selected<T, K extends FieldName<T>> = [K] extends [never]
  ? T
  : Pick<T, K> & Partial<Pick<T, RelationName<T>>>;

/** The argument of `repository.list`. */
export interface ListQuery<T, K extends FieldName<T> = never> extends Selection<T, K> {
  readonly limit?: number;
  readonly offset?: number;
}

/** The argument of `repository.page`. */
export type PageQuery<
  T,
  Style extends PaginationStyle = 'page',
  K extends FieldName<T> = never,
> = Selection<T, K> & PageRequest<Style>;

export type Row = Record<string, unknown>;

/** A query without its model's types, as the internals see it. */
export interface Query {
  readonly where?: unknown;
  readonly sort?: string | readonly string[];
  readonly select?: readonly string[];
  readonly include?: readonly string[];
  readonly withDeleted?: boolean;
  readonly lock?: boolean;
  readonly limit?: number;
  readonly offset?: number;
}
