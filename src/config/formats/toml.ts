import { parse, TomlError } from 'smol-toml';
import { SyntaxFault, type Parsed } from './parsed.js';

/** Finds each key's line by looking for tables and keys, since the parser keeps no positions. */
function linesOf(text: string): Map<string, number> {
  const lines = new Map<string, number>();
  let table = '';
  for (const [index, line] of text.split('\n').entries()) {
    const [, heading, key] =
      /^(?:\[+([\w.-]+)\]|([\w.-]+)=)/.exec(line.replace(/[\s"']/g, '')) ?? [];
    if (heading !== undefined) table = `${heading}.`;
    const path = heading ?? (key && table + key);
    if (path && !lines.has(path)) lines.set(path, index + 1);
  }
  return lines;
}

/**
 * Writes `inf` and `nan` as text. JSON would make them null, which stands for a field's default.
 */
const nonFiniteAsText = (_: string, value: unknown): unknown =>
  typeof value === 'number' && !Number.isFinite(value) ? String(value) : value;

export function parseToml(text: string): Parsed {
  try {
    // The values pass through JSON, so that dates are text as in every other format.
    return {
      values: JSON.parse(JSON.stringify(parse(text), nonFiniteAsText)),
      lines: linesOf(text),
    };
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    throw new SyntaxFault(error.message.replace(/\n[^]*/, ''), error.line);
  }
}
