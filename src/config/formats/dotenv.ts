import { SyntaxFault, type Parsed } from './parsed.js';

const COMMENT = /#.*/.source;
const NAME = /(?:export[ \t]+)?([\w.-]+)[ \t]*/.source;
/** A `\"` at the end of a line closes the value, as in a Windows path that ends in a backslash. */
const DOUBLE_QUOTED = /"((?:\\"(?![ \t]*\n)|[^"])*)"/.source;
const SINGLE_QUOTED = /'([^']*)'/.source;
const QUOTED_VALUE = `[ \\t]*(?:${DOUBLE_QUOTED}|${SINGLE_QUOTED})[ \\t]*(?:${COMMENT})?`;
const BARE_VALUE = /(?![ \t]*["'])(.*)/.source;
/** A statement is a blank line, a comment or an assignment. */
const STATEMENT = `[ \\t]*(?:${COMMENT}|${NAME}=(?:${QUOTED_VALUE}|${BARE_VALUE}))?(?:\\n|$)`;
const WINDOWS_PATH = /^(?:[a-z]:|\.{1,2}|\\)\\/i;

function unescapeQuoted(text: string): string {
  // In a Windows path, \n is a folder that starts with n.
  if (WINDOWS_PATH.test(text)) return text;
  return text.replace(/\\([n"])/g, (_, escaped) => (escaped === 'n' ? '\n' : '"'));
}

const withoutComment = (bareValue: string): string => bareValue.replace(/[ \t]#.*/, '').trim();

/**
 * Parses a `.env` file. The usual parsers are not used, because they skip a line that they cannot
 * read, and cut a password short at its `#`.
 */
export function parseDotenv(text: string): Parsed {
  const values = Object.create(null) as Record<string, string>;
  const lines = new Map<string, number>();
  const statement = new RegExp(STATEMENT, 'y');
  let line = 1;
  while (statement.lastIndex < text.length) {
    const [matched, name, doubleQuoted, singleQuoted, bare = ''] = statement.exec(text) ?? [];
    if (matched === undefined) {
      throw new SyntaxFault('expected NAME=value, with any quote closed,', line);
    }
    if (name !== undefined) {
      values[name] =
        doubleQuoted === undefined
          ? (singleQuoted ?? withoutComment(bare))
          : unescapeQuoted(doubleQuoted);
      lines.set(name, line);
    }
    line += matched.split('\n').length - 1;
  }
  return { values, lines };
}
