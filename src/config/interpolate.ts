import type { ProblemList, Variables } from '../core/index.js';
import { isPlain, type Entry, type Leaf } from './tree.js';

/**
 * Matches `$${`, or `${NAME}` with an optional default, which may itself hold one level of braces.
 */
const REFERENCE = /\$\$\{|\$\{(?:([A-Za-z_]\w*)(?::((?:[^{}]|\{[^{}]*\})*))?\})?/g;

/**
 * Replaces `${VAR}` and `${VAR:default}` in values. The text of a variable is not expanded again.
 */
export function interpolate(
  entry: Entry,
  variables: Variables,
  problems: ProblemList,
  path: readonly string[] = [],
): Entry {
  if ('children' in entry) {
    const children = [...entry.children].map(
      ([key, child]) => [key, interpolate(child, variables, problems, [...path, key])] as const,
    );
    return { ...entry, children: new Map(children) };
  }
  return entry.isTemplate ? interpolateLeaf(entry, path.join('.'), variables, problems) : entry;
}

function interpolateLeaf(
  entry: Leaf,
  member: string,
  variables: Variables,
  problems: ProblemList,
): Leaf {
  const used = new Set<string>();
  const faults: string[] = [];
  const refuse = (predicate: string, fix: string): string => {
    faults.push(predicate);
    problems.report({
      code: 'TENON_INVALID_SETTING',
      message: `"${member}" in ${entry.origin} ${predicate}.`,
      fix,
      member,
    });
    return '';
  };
  const replace = (
    match: string,
    name: string | undefined,
    fallback: string | undefined,
  ): string => {
    if (match === '$${') return '${';
    if (name === undefined || /^[-?]/.test(fallback ?? '')) {
      return refuse(
        'has a malformed reference to a variable',
        'Write ${NAME}, ${NAME:default}, ${NAME: -1} for a negative default, or $${ for the characters themselves.',
      );
    }
    const value = Object.hasOwn(variables, name) ? variables[name] : undefined;
    if (value) used.add(name);
    if (!value && fallback !== undefined) return fallback.trimStart().replace(REFERENCE, replace);
    return (
      value ??
      refuse(
        `needs the variable ${name}, which is not set`,
        `Set it, or give a default as in \${${name}:default}.`,
      )
    );
  };
  const expand = (value: unknown): unknown => {
    if (typeof value === 'string') return value.replace(REFERENCE, replace);
    if (Array.isArray(value)) return value.map(expand);
    return isPlain(value)
      ? Object.fromEntries(Object.entries(value).map(([key, item]) => [key, expand(item)]))
      : value;
  };
  const value = expand(entry.value);
  if (faults.length > 0) return { origin: entry.origin, value: undefined, isBroken: true };
  if (used.size === 0) return { value, origin: entry.origin };
  return { value, origin: `${entry.origin} (from ${[...used].join(', ')})` };
}
