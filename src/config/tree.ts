import { isRecord } from '../core/index.js';

/** Settings as they were given, with where each came from, as in `config/app.yaml:12`. */
export type Entry = Branch | Leaf;

export interface Branch {
  readonly origin: string;
  readonly children: ReadonlyMap<string, Entry>;
}

export interface Leaf {
  readonly origin: string;
  readonly value: unknown;
  /** It comes from a config file, so `${VAR}` in it stands for a variable. */
  readonly isTemplate?: boolean;
  /** It could not be worked out, and that has been reported. */
  readonly isBroken?: boolean;
}

export const EMPTY: Branch = { origin: 'the settings', children: new Map() };

/** An object of no class, from this realm or another. */
export function isPlain(value: unknown): value is Record<string, unknown> {
  const prototype: unknown = isRecord(value) ? Object.getPrototypeOf(value) : false;
  return prototype === null || (prototype !== false && Object.getPrototypeOf(prototype) === null);
}

export function toEntry(
  value: unknown,
  originOf: (path: readonly string[]) => string,
  isTemplate = false,
  path: readonly string[] = [],
): Entry {
  const origin = originOf(path);
  if (!isPlain(value)) return { origin, value, isTemplate };
  const members = Object.entries(value).filter(
    ([key, member]) => key !== '__proto__' && member !== undefined,
  );
  return {
    origin,
    children: new Map(
      members.map(([key, member]) => [key, toEntry(member, originOf, isTemplate, [...path, key])]),
    ),
  };
}

/** Sections merge key by key, and anything else is replaced. An empty heading, or `true` over options, changes nothing. */
export function mergeEntries(earlier: Entry | undefined, later: Entry): Entry {
  if (!earlier || !('children' in earlier)) return later;
  if (!('children' in later)) {
    return /^(?:null|true|1|yes|on)$/i.test(String(later.value)) ? earlier : later;
  }
  const children = new Map(earlier.children);
  for (const [key, entry] of later.children) {
    children.set(key, mergeEntries(children.get(key), entry));
  }
  return { origin: earlier === EMPTY ? earlier.origin : later.origin, children };
}

export function plainOf(entry: Entry | undefined): unknown {
  if (!entry || !('children' in entry)) return entry?.value;
  return Object.fromEntries([...entry.children].map(([key, child]) => [key, plainOf(child)]));
}

/** The entry at a path, or the nearest one above it. */
export function nearest(entry: Entry, path: readonly string[]): { entry: Entry; isExact: boolean } {
  const [key, ...rest] = path;
  const child = key !== undefined && 'children' in entry ? entry.children.get(key) : undefined;
  return child ? nearest(child, rest) : { entry, isExact: key === undefined };
}
