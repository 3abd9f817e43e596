import { isDeepStrictEqual } from 'node:util';
import { isDate } from 'node:util/types';
import { isRecord, Secret, type Class } from '../core/index.js';
import { isModel } from '../model/index.js';
import { isPlain } from './tree.js';

export type State = Readonly<Record<string, unknown>>;

const MAX_DEPTH = 64;

/**
 * Whether a value has members to walk into, as plain objects and models do. A list is one value.
 */
export const isNested = (value: unknown): value is State =>
  isPlain(value) || (isRecord(value) && isModel(value.constructor as Class));

export const memberOf = (value: unknown, key: string): unknown =>
  isNested(value) && Object.hasOwn(value, key) ? value[key] : undefined;

export const valueAt = (state: unknown, path: readonly string[]): unknown =>
  path.reduce(memberOf, state);

/** Builds a frozen object from entries, with the prototype of `original`. */
function frozenLike(original: object, entries: [string, unknown][]): State {
  const members = Object.fromEntries(
    entries.filter(([key, value]) => key !== '__proto__' && value !== undefined),
  );
  Object.setPrototypeOf(members, Object.getPrototypeOf(original) as object | null);
  return Object.freeze(members);
}

/** Makes a deeply frozen copy, so that a later change to the original cannot go unnoticed. */
export function freeze<T>(value: T, depth = 0): T {
  if (depth > MAX_DEPTH) {
    throw new RangeError(`The value is circular, or nested more than ${MAX_DEPTH} levels deep.`);
  }
  if (Array.isArray(value)) {
    return Object.freeze(value.map((item: unknown) => freeze(item, depth + 1))) as T;
  }
  if (!isNested(value)) return value;
  const entries = Object.entries(value).map(([key, member]): [string, unknown] => [
    key,
    freeze(member, depth + 1),
  ]);
  return frozenLike(value, entries) as T;
}

/** Returns the state with another value at a path. The parts that have not changed are shared. */
export function withValue(
  state: unknown,
  [key, ...rest]: readonly string[],
  value: unknown,
): unknown {
  if (key === undefined) return value;
  const outer = isNested(state) ? state : {};
  const inner = withValue(memberOf(outer, key), rest, value);
  return frozenLike(outer, Object.entries({ ...outer, [key]: inner }));
}

/** Merges at every depth. An undefined member of `patch` changes nothing. */
export function merged(state: unknown, patch: unknown): unknown {
  if (!isNested(state) || !isNested(patch)) return patch;
  const changes = Object.entries(patch).map(([key, value]) => [
    key,
    merged(memberOf(state, key), value),
  ]);
  return frozenLike(state, Object.entries({ ...state, ...(Object.fromEntries(changes) as State) }));
}

export const keysOf = (...values: unknown[]): string[] => [
  ...new Set(values.filter(isNested).flatMap((value) => Object.keys(value))),
];

export function isSame(a: unknown, b: unknown): boolean {
  if (Object.is(a, b)) return true;
  if (isNested(a) && isNested(b)) {
    return keysOf(a, b).every((key) => isSame(memberOf(a, key), memberOf(b, key)));
  }
  if (Array.isArray(a) && Array.isArray(b)) {
    return a.length === b.length && a.every((item, index) => isSame(item, b[index]));
  }
  if (a instanceof Secret && b instanceof Secret) return a.reveal() === b.reveal();
  // Only dates and buffers are compared by content. Other objects may differ in private state.
  return (
    [a, b].every((value) => isDate(value) || Buffer.isBuffer(value)) && isDeepStrictEqual(a, b)
  );
}
