import type { PageRequest } from '../core/index.js';

/** A primary key. */
export type Id = number | string;

/** The names of a model's properties, without its methods. */
export type FieldName<T> = {
  [K in keyof T & string]-?: T[K] extends (...args: never[]) => unknown ? never : K;
}[keyof T & string];

/** Values to store. A key that is absent or undefined is left alone; `null` clears an optional field. */
export type Values<T> = {
  readonly [K in FieldName<T>]?: undefined extends T[K] ? T[K] | null : T[K];
};

/** Comparisons on one field. All that are given must hold. */
export interface Operators<V> {
  readonly eq?: V | null;
  /** Also matches rows where the field is null. */
  readonly ne?: V | null;
  readonly gt?: V;
  readonly gte?: V;
  readonly lt?: V;
  readonly lte?: V;
  readonly in?: readonly V[];
  /** Case-sensitive. `%` is any text, `_` any one character, and `\` escapes them. */
  readonly like?: V extends string ? string : never;
  readonly ilike?: V extends string ? string : never;
  readonly isNull?: boolean;
}

/**
 * Conditions on a model's fields, which must all hold. An undefined value is an error.
 *
 * @example
 * { category: 'tools', $or: [{ stock: { lt: 5 } }, { note: null }] }
 */
export type Where<T> = {
  readonly [K in FieldName<T>]?: T[K] | null | Operators<NonNullable<T[K]>>;
} & {
  readonly $and?: readonly Where<T>[];
  readonly $or?: readonly Where<T>[];
  readonly $not?: Where<T>;
};

/** A field to sort by, with `-` before it for descending order. */
export type SortKey<T> = FieldName<T> | `-${FieldName<T>}`;

/** Which rows, in which order. Ties, and a query with no `sort`, are ordered by id. */
export interface Selection<T> {
  readonly where?: Where<T>;
  readonly sort?: SortKey<T> | readonly SortKey<T>[];
}

/** The argument of `repository.list`. */
export interface ListQuery<T> extends Selection<T> {
  readonly limit?: number;
  readonly offset?: number;
}

/** The argument of `repository.page`. */
export interface PageQuery<T> extends Selection<T>, PageRequest {}

export type Row = Record<string, unknown>;
