import { isRecord } from '../core/index.js';

/** A tree of raw settings. Each entry has its origin, such as `config/app.yaml:12`. */
export type Entry = Branch | Leaf;

export interface Branch {
  readonly origin: string;
  readonly children: ReadonlyMap<string, Entry>;
}

export interface Leaf {
  readonly origin: string;
  readonly value: unknown;
  /** True if the value comes from a config file, so that `${VAR}` in it stands for a variable. */
  readonly isTemplate?: boolean;
  /** True if the value could not be interpolated, which has already been reported. */
  readonly isBroken?: boolean;
}

export const EMPTY: Branch = { origin: 'the settings', children: new Map() };

/** Whether a value is a plain object, from this realm or another. */
export function isPlain(value: unknown): value is Record<string, unknown> {
  if (!isRecord(value)) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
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

/**
 * Merges two entries. Sections merge key by key, and anything else is replaced. An empty heading,
 * or `true` over a section of options, changes nothing.
 */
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

/** Finds the entry at a path, or else the nearest entry above it. */
export function nearest(entry: Entry, path: readonly string[]): { entry: Entry; isExact: boolean } {
  const [key, ...rest] = path;
  const child = key !== undefined && 'children' in entry ? entry.children.get(key) : undefined;
  return child ? nearest(child, rest) : { entry, isExact: key === undefined };
}
