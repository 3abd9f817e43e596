import type { FieldSpec } from './field-spec.js';
import { inexactNumbersIn, isHuge } from './inexact-numbers.js';

/** Converts text to a kind's JSON form. What does not convert is left for the reader to refuse. */
export type Conversion = (value: unknown) => unknown;

const NUMBER = /^[+-]?(?:\d+(?:\.\d+)?|\.\d+)(?:e[+-]?\d+)?$/i;
const BOOLEANS = new Map([
  ...['true', '1', 'yes', 'on'].map((word) => [word, true] as const),
  ...['false', '0', 'no', 'off'].map((word) => [word, false] as const),
]);

function parseJsonOrKeep(text: string): unknown {
  if ([...inexactNumbersIn(text)].some(isHuge)) return text;
  try {
    return JSON.parse(text, (key, value: unknown) => (key === '__proto__' ? undefined : value));
  } catch {
    return text;
  }
}

function parserFor(spec: FieldSpec): ((text: string) => unknown) | undefined {
  switch (spec.kind) {
    case 'integer':
    case 'number':
      return (text) => (NUMBER.test(text) ? Number(text) : text);
    case 'boolean':
      return (text) => BOOLEANS.get(text.toLowerCase()) ?? text;
    case 'enum':
      return (text) => spec.values.find((member) => String(member) === text) ?? text;
    case 'datetime':
      // An unescaped "+" in a query string arrives as a space.
      return (text) => text.replace(/(?<=:\d\d(?:\.\d{1,9})?) (?=\d\d:\d\d$)/, '+');
    case 'object':
    case 'union':
    case 'map':
      return parseJsonOrKeep;
    default:
      return undefined;
  }
}

/** Returns the conversion from a path, query, header or form value to the declared type. */
export function fromText(spec: FieldSpec): Conversion {
  if (spec.kind === 'array') {
    const item = fromText(spec.item);
    return (value) => (value === undefined || value === null ? value : [value].flat().map(item));
  }
  const parse = parserFor(spec);
  if (!parse) return (value) => value;
  return (value) => (typeof value === 'string' ? parse(value) : value);
}
