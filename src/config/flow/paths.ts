import type { Secret } from '../../core/index.js';
import type { LiveValue } from '../live/live-value.js';

type Whole =
  | string
  | number
  | boolean
  | bigint
  | null
  | undefined
  | Date
  | Secret
  | LiveValue<unknown, never>
  | readonly unknown[]
  | ((...args: never[]) => unknown);

/** The paths of a state, five levels deep, with their wildcards. */
export type Path<T, Depth extends unknown[] = []> = T extends Whole
  ? never
  : Depth['length'] extends 5
    ? string
    : | '**'
      | { [K in keyof T & string]: K | '*' | `${K | '*'}.${Path<T[K], [...Depth, 0]>}` }[keyof T &
          string];

type Member<T, K> = K extends '**'
  ? unknown
  : K extends '*'
    ? T[keyof T] | undefined
    : K extends keyof T
      ? T[K]
      : undefined;

/** The type at a path. */
export type At<T, P> = P extends ''
  ? T
  : P extends `${infer K}.${infer Rest}`
    ? At<NonNullable<Member<T, K>>, Rest>
    : Member<T, P>;

/** Some of a state's values, at any depth. */
export type Patch<T> = T extends Whole ? T : { readonly [K in keyof T]?: Patch<T[K]> };
