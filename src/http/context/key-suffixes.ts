// A query string or a form is flat text, so clients put lists and other values into the keys' suffixes.
import type { InputSource } from '../../core/index.js';
import { inexactNumbersIn, throwIfInvalid } from '../../model/index.js';
import { sanitise } from '../bodies/json-body.js';
import { DEFAULT_LIMITS } from '../server/settings.js';

type Values = Record<string, unknown>;

/** The keys that a route reads. */
export interface KnownKeys {
  readonly names: ReadonlySet<string>;
  /** Whether the route reads further keys, whose names are not known at boot. */
  readonly isOpen: boolean;
}

/** `name:json` holds any value as JSON, for what text cannot say: null, an empty list, or an object. */
const JSON_SUFFIX = ':json';
const BRACKETS = /^([^[]+)\[(.*)\]$/s;

function refuse(source: InputSource, field: string, predicate: string): void {
  void throwIfInvalid([{ in: source, field, code: 'format', message: `${field} ${predicate}` }]);
}

function parseValue(text: unknown, field: string, source: InputSource, depth: number): unknown {
  if (typeof text !== 'string') return refuse(source, field, 'must be given only once');
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    return refuse(source, field, 'must be valid JSON');
  }
  if (inexactNumbersIn(text).size > 0) {
    refuse(source, field, 'has a number that cannot be kept exactly. Send it as a string');
  }
  return sanitise(value, depth);
}

function hasSuffix(values: Values): boolean {
  for (const key in values) if (key.endsWith(']') || key.endsWith(JSON_SUFFIX)) return true;
  return false;
}

/** Converts JSON text to what the same value would be as plain text. */
function asPlainText(json: unknown): unknown {
  const textOf = (value: unknown): string =>
    typeof value === 'string' ? value : JSON.stringify(value);
  try {
    const value = sanitise(JSON.parse(String(json)), DEFAULT_LIMITS.depth);
    return Array.isArray(value) ? value.map(textOf) : textOf(value);
  } catch {
    return json;
  }
}

/**
 * Lets guards, scopes and middleware find under `name` what a handler will get from `name[]` or `name:json`.
 * These keys are not enumerable, so the query still lists only what was sent.
 */
export function withPlainKeys<Query extends Values>(query: Query): Query {
  if (!hasSuffix(query)) return query;
  const plain = new Map<string, unknown>();
  for (const [key, sent] of Object.entries(query)) {
    const [, name, index = ''] = BRACKETS.exec(key) ?? [];
    if (key.endsWith(JSON_SUFFIX)) {
      plain.set(key.slice(0, -JSON_SUFFIX.length), asPlainText(sent));
    } else if (name !== undefined && /^\d*$/.test(index)) {
      plain.set(name, [plain.get(name) ?? [], sent].flat());
    }
  }
  for (const [name, value] of plain) {
    if (!Object.hasOwn(query, name)) Object.defineProperty(query, name, { value, writable: true });
  }
  return query;
}

/**
 * Returns the values under their plain keys. `ids[]` and `ids[0]` make a list, as axios, jQuery and
 * qs send one. `filter[name]` is refused, because it would otherwise be dropped as an unknown key.
 */
export function readSuffixes(
  exchange: { quotedTexts: Set<string> | undefined },
  values: Values,
  { names, isOpen }: KnownKeys,
  source: InputSource,
  depth: number,
): Values {
  if (!hasSuffix(values)) return values;
  const plain = Object.create(null) as Values;
  const lists = new Map<string, [index: number, items: unknown][]>();
  const jsonKeys: string[] = [];
  for (const [key, value] of Object.entries(values)) {
    // A key that the route declares is taken as it is, even if it has a suffix.
    const isDeclared = names.has(key);
    const brackets = isDeclared ? null : BRACKETS.exec(key);
    const [, name = '', index = ''] = brackets ?? [];
    const isItem = name !== '' && /^\d*$/.test(index);
    if (key.endsWith(JSON_SUFFIX) && !isDeclared) {
      jsonKeys.push(key);
    } else if (isItem && (isOpen || names.has(name))) {
      lists.set(name, [...(lists.get(name) ?? []), [Number(index), value]]);
    } else if (names.has(name)) {
      refuse(source, name, `must be sent as JSON, as in ${name}={"key":1}, and not with brackets`);
    } else {
      plain[key] = value;
    }
  }
  for (const [name, entries] of lists) {
    const items = entries.sort(([a], [b]) => a - b).map(([, item]) => item);
    if (name in plain) refuse(source, name, 'must not be given both with and without brackets');
    plain[name] = items.flat();
  }
  for (const key of jsonKeys) {
    const name = key.slice(0, -JSON_SUFFIX.length);
    if (name in plain) refuse(source, name, 'must be given only once');
    plain[name] = parseValue(values[key], name, source, depth);
    const texts = [plain[name]].flat().filter((value) => typeof value === 'string');
    for (const text of texts) (exchange.quotedTexts ??= new Set()).add(text);
  }
  Reflect.deleteProperty(plain, '__proto__');
  return plain;
}
