import { nearMiss } from '../../core/index.js';
import type { Mistakes, Spot } from './mistakes.js';
import type { ReadContext } from './shapes.js';

const MAX_DEPTH = 32;
const MAX_TEXT_CHARACTERS = 64 * 1024;

/** A contract's fields name a variable as `{{NAME}}`. A variable's value may also use `${NAME}`. */
const IN_FIELDS = /\{\{(.*?)(\}\}|$)/gs;
const IN_VALUES = /\{\{(.*?)(\}\}|$)|\$\{(.*?)(\}|$)/gs;

class VariableError extends Error {
  constructor(
    message: string,
    readonly fix: string,
  ) {
    super(message);
  }
}

/**
 * Returns a function that substitutes variables in a contract's text. A later entry wins over an
 * earlier one, and a value may name other variables.
 */
export function variableFiller(
  entries: Iterable<readonly [name: string, value: string]>,
  mistakes: Mistakes,
): NonNullable<ReadContext['fill']> {
  const values = new Map(entries);
  const filled = new Map<string, string>();

  const valueOf = (name: string, chain: readonly string[]): string => {
    const value = values.get(name);
    if (value === undefined) {
      const near = nearMiss(name, [...values.keys()]);
      const usedBy = chain.length > 0 ? `, which "${String(chain.at(-1))}" uses,` : '';
      throw new VariableError(
        `The variable "${name}"${usedBy} has no value.`,
        near ? `Did you mean "${near}"?` : 'Set it in env.vars, env.file or a profile.',
      );
    }
    if (chain.includes(name) || chain.length > MAX_DEPTH) {
      throw new VariableError(
        `The variables go in a circle, or over ${MAX_DEPTH} deep: ${[...chain, name].join(' -> ')}.`,
        'Give one of them a plain value.',
      );
    }
    if (!filled.has(name)) filled.set(name, fill(value, IN_VALUES, [...chain, name]));
    return filled.get(name) ?? '';
  };

  const fill = (text: string, pattern: RegExp, chain: readonly string[]): string => {
    let room = MAX_TEXT_CHARACTERS - text.length;
    return text.replace(pattern, (match, ...groups: (string | undefined)[]) => {
      const [name = '', end] = match.startsWith('$') ? groups.slice(2) : groups;
      if (!end || name.trim() === '') {
        throw new VariableError(`${JSON.stringify(match)} is not a variable.`, 'Write {{NAME}}.');
      }
      const value = valueOf(name.trim(), chain);
      room -= value.length;
      if (room < 0) {
        throw new VariableError('Its variables make it longer than 64 KB.', 'Shorten them.');
      }
      return value;
    });
  };

  return (text: string, spot: Spot) => {
    try {
      return fill(text, IN_FIELDS, []);
    } catch (error) {
      if (error instanceof VariableError) return mistakes.add(spot, error.message, error.fix);
      throw error;
    }
  };
}
