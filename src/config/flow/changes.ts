import { isNested, isSame, keysOf, memberOf } from '../state.js';

/** One value that has changed, or is about to. */
export interface Change<V = unknown> {
  /** The keys that lead to the value, joined with dots. */
  readonly path: string;
  readonly value: V;
  readonly previous: V;
}

/**
 * Lists the changes that a pattern matches. `*` is any one key, and a last `**` is every value
 * below.
 */
export function changesAt(
  pattern: readonly string[],
  previous: unknown,
  value: unknown,
  path: readonly string[] = [],
): Change[] {
  if (Object.is(previous, value)) return [];
  const [head, ...rest] = pattern;
  if (head === undefined || (head === '**' && !isNested(previous) && !isNested(value))) {
    return isSame(previous, value) ? [] : [{ path: path.join('.'), value, previous }];
  }
  const keys = head === '*' || head === '**' ? keysOf(previous, value) : [head];
  const patternBelow = head === '**' ? pattern : rest;
  const below = keys.flatMap((key) =>
    changesAt(patternBelow, memberOf(previous, key), memberOf(value, key), [...path, key]),
  );
  // A single value that replaces an object, or the reverse, is a change at this path too.
  const swapsKind =
    head === '**' && [previous, value].some((side) => side !== undefined && !isNested(side));
  return swapsKind ? [{ path: path.join('.'), value, previous }, ...below] : below;
}

export function parsePattern(pattern: string): string[] {
  const parts = pattern === '' ? [] : pattern.split('.');
  const hasEarlyGlobstar = parts.slice(0, -1).includes('**');
  const hasMalformedPart = parts.some((part) => part === '' || /\*[^*]|[^*]\*/.test(part));
  if (hasEarlyGlobstar || hasMalformedPart) {
    throw new RangeError(
      `"${pattern}" is not a path. Join keys with dots, with * for any one key and a last ** for everything below.`,
    );
  }
  return parts;
}
