import { nearMiss } from '../../core/index.js';
import type { Mistakes, Spot } from './mistakes.js';
import type { Reading } from './shapes.js';

const MAX_DEPTH = 32;
const MAX_LENGTH = 64 * 1024;

const IN_FIELDS = /\{\{(.*?)(\}\}|$)/gs;
const IN_VALUES = /\{\{(.*?)(\}\}|$)|\$\{(.*?)(\}|$)/gs;

class Unfillable extends Error {
  constructor(
    message: string,
    readonly fix: string,
  ) {
    super(message);
  }
}

/** Gives what puts variables into a contract's text. A later entry wins, and a value may name other variables. */
export function filler(
  entries: Iterable<readonly [name: string, value: string]>,
  mistakes: Mistakes,
): NonNullable<Reading['fill']> {
  const values = new Map(entries);
  const filled = new Map<string, string>();

  const valueOf = (name: string, chain: readonly string[]): string => {
    const value = values.get(name);
    if (value === undefined) {
      const near = nearMiss(name, [...values.keys()]);
      throw new Unfillable(
        `The variable "${name}"${chain.length > 0 ? `, which "${String(chain.at(-1))}" uses,` : ''} has no value.`,
        near ? `Did you mean "${near}"?` : 'Set it in env.vars, env.file or a profile.',
      );
    }
    if (chain.includes(name) || chain.length > MAX_DEPTH) {
      throw new Unfillable(
        `The variables go in a circle, or over ${MAX_DEPTH} deep: ${[...chain, name].join(' -> ')}.`,
        'Give one of them a plain value.',
      );
    }
    if (!filled.has(name)) filled.set(name, fill(value, IN_VALUES, [...chain, name]));
    return filled.get(name) ?? '';
  };

  const fill = (text: string, pattern: RegExp, chain: readonly string[]): string => {
    let room = MAX_LENGTH - text.length;
    return text.replace(pattern, (whole, ...groups: (string | undefined)[]) => {
      const [name = '', end] = whole.startsWith('$') ? groups.slice(2) : groups;
      if (!end || name.trim() === '') {
        throw new Unfillable(`${JSON.stringify(whole)} is not a variable.`, 'Write {{NAME}}.');
      }
      const value = valueOf(name.trim(), chain);
      if ((room -= value.length) < 0) {
        throw new Unfillable('Its variables make it longer than 64 KB.', 'Shorten them.');
      }
      return value;
    });
  };

  return (text: string, spot: Spot) => {
    try {
      return fill(text, IN_FIELDS, []);
    } catch (error) {
      if (error instanceof Unfillable) return mistakes.add(spot, error.message, error.fix);
      throw error;
    }
  };
}
