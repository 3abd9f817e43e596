import { SyntaxFault, type Parsed } from './parsed.js';

type Table = Record<string, unknown>;

/** Comments take a whole line, because passwords and URLs hold `;` and `#`. A backslash is only a backslash. */
export function parseIni(text: string): Parsed {
  const values = Object.create(null) as Table;
  const lines = new Map<string, number>();
  let section: string[] = [];
  for (const [index, line] of text
    .split('\n')
    .map((raw) => raw.trim())
    .entries()) {
    const fail = (reason: string): never => {
      throw new SyntaxFault(reason, index + 1);
    };
    const tableAt = (path: readonly string[]): Table =>
      path.reduce((table, name) => {
        const inner: unknown = (table[name] ??= Object.create(null));
        return typeof inner === 'object' ? (inner as Table) : fail('a key is also a section');
      }, values);
    if (line === '' || /^[;#]/.test(line)) continue;
    const heading = /^\[([\w .-]+)\]\s*(?:[;#].*)?$/.exec(line)?.[1];
    if (heading !== undefined) {
      tableAt((section = heading.trim().split('.')));
      lines.set(section.join('.'), index + 1);
      continue;
    }
    const [, key = '', given = ''] =
      /^([\w.-]+)\s*[=:](.*)$/.exec(line) ?? fail('expected [section] or key = value');
    const quoted = /^(["'])((?:(?!\1).)*)\1$/.exec(given.trim())?.[2];
    if (quoted === undefined && /\s[;#]/.test(given)) {
      fail('a comment needs a line of its own, and a value with " ;" or " #" needs quotes');
    }
    const path = [...section, ...key.split('.')];
    const [table, name = ''] = [tableAt(path.slice(0, -1)), path.at(-1)];
    if (name in table) fail('a key is repeated');
    table[name] = quoted ?? given.trim();
    lines.set(path.join('.'), index + 1);
  }
  return { values, lines };
}
