import { SyntaxFault, type Parsed } from './parsed.js';

type Table = Record<string, unknown>;

const HEADING = /^\[([\w .-]+)\]\s*(?:[;#].*)?$/;
const ASSIGNMENT = /^([\w.-]+)\s*[=:](.*)$/;
const QUOTED = /^(["'])((?:(?!\1).)*)\1$/;

/** Returns the table at a path, and creates it and those above it if they are missing. */
function ensureTable(root: Table, path: readonly string[], lineNumber: number): Table {
  let table = root;
  for (const name of path) {
    table[name] ??= Object.create(null);
    const inner = table[name];
    if (typeof inner !== 'object') throw new SyntaxFault('a key is also a section', lineNumber);
    table = inner as Table;
  }
  return table;
}

function parseValue(text: string, lineNumber: number): string {
  const quoted = QUOTED.exec(text.trim())?.[2];
  if (quoted !== undefined) return quoted;
  if (/\s[;#]/.test(text)) {
    throw new SyntaxFault(
      'a comment needs a line of its own, and a value with " ;" or " #" needs quotes',
      lineNumber,
    );
  }
  return text.trim();
}

/**
 * Parses an INI file. A comment takes a whole line, because passwords and URLs hold `;` and `#`.
 * A backslash escapes nothing.
 */
export function parseIni(text: string): Parsed {
  const values = Object.create(null) as Table;
  const lines = new Map<string, number>();
  let section: string[] = [];
  for (const [index, rawLine] of text.split('\n').entries()) {
    const line = rawLine.trim();
    const lineNumber = index + 1;
    if (line === '' || /^[;#]/.test(line)) continue;
    const heading = HEADING.exec(line)?.[1];
    if (heading !== undefined) {
      section = heading.trim().split('.');
      ensureTable(values, section, lineNumber);
      lines.set(section.join('.'), lineNumber);
      continue;
    }
    const assignment = ASSIGNMENT.exec(line);
    if (!assignment) throw new SyntaxFault('expected [section] or key = value', lineNumber);
    const [, key = '', valueText = ''] = assignment;
    const value = parseValue(valueText, lineNumber);
    const path = [...section, ...key.split('.')];
    const table = ensureTable(values, path.slice(0, -1), lineNumber);
    const name = path.at(-1) ?? '';
    if (name in table) throw new SyntaxFault('a key is repeated', lineNumber);
    table[name] = value;
    lines.set(path.join('.'), lineNumber);
  }
  return { values, lines };
}
