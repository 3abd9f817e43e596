import { SyntaxFault, type Parsed } from './parsed.js';

/** The usual parsers skip a line that they cannot read, and cut a password short at its `#`. */
export function parseDotenv(text: string): Parsed {
  const values = Object.create(null) as Record<string, string>;
  const lines = new Map<string, number>();
  const statement =
    /[ \t]*(?:#.*|(?:export[ \t]+)?([\w.-]+)[ \t]*=(?:[ \t]*(?:"((?:\\"(?![ \t]*\n)|[^"])*)"|'([^']*)')[ \t]*(?:#.*)?|(?![ \t]*["'])(.*)))?(?:\n|$)/y;
  for (let line = 1; statement.lastIndex < text.length;) {
    const [whole, name, double, single, bare = ''] = statement.exec(text) ?? [];
    if (whole === undefined) {
      throw new SyntaxFault('expected NAME=value, with any quote closed,', line);
    }
    if (name !== undefined) {
      // In a Windows path, \n is a folder that starts with n.
      const unescaped = /^(?:[a-z]:|\.{1,2}|\\)\\/i.test(double ?? '')
        ? double
        : double?.replace(/\\([n"])/g, (_, escaped) => (escaped === 'n' ? '\n' : '"'));
      values[name] = unescaped ?? single ?? bare.replace(/[ \t]#.*/, '').trim();
      lines.set(name, line);
    }
    line += whole.split('\n').length - 1;
  }
  return { values, lines };
}
