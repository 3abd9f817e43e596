export interface Token {
  readonly kind: 'word' | 'name' | 'text' | 'doubleQuoted' | 'number' | 'symbol';
  /** Without its quotes and escapes. */
  readonly value: string;
}

/** The protocol does not say which SQL a table's expressions are in. Spark writes its own, and `deltalake` DataFusion's. */
export type SqlDialect = 'spark' | 'datafusion';

const ESCAPES = new Map([
  ['0', '\0'],
  ['b', '\b'],
  ['n', '\n'],
  ['r', '\r'],
  ['t', '\t'],
  ['Z', '\x1a'],
  // These stay escaped, for LIKE.
  ['%', '\\%'],
  ['_', '\\_'],
]);

function unescape(text: string, quote: string, hasEscapes: boolean): string {
  if (!hasEscapes) return text.replaceAll(quote + quote, quote);
  const escaped = new RegExp(String.raw`\\u([\da-fA-F]{4})|\\([^])|${quote}${quote}`, 'g');
  return text.replace(escaped, (_, code?: string, letter?: string) => {
    if (code !== undefined) return String.fromCharCode(parseInt(code, 16));
    return letter === undefined ? quote : (ESCAPES.get(letter) ?? letter);
  });
}

function tokenPattern(hasEscapes: boolean): RegExp {
  const inside = (quote: string): string =>
    hasEscapes ? String.raw`(?:[^${quote}\\]|\\[^]|${quote}{2})*` : `(?:[^${quote}]|${quote}{2})*`;
  const alternatives = [
    `[rR] ?'(?<raw>[^']*)'`,
    `'(?<text>${inside("'")})'`,
    `"(?<doubleQuoted>${inside('"')})"`,
    '`(?<name>(?:[^`]|``)*)`',
    String.raw`(?<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)(?:[bB][dD]|[lLsSyYdDfF])?(?!\w)`,
    String.raw`(?<word>[\p{L}_][\p{L}\p{N}_]*)`,
    String.raw`(?<symbol><=>|<=|>=|<>|!=|==|::|\|\||!?~\*?|[-+*/%<>=!(),.])`,
  ];
  return new RegExp(String.raw`\s*(?:${alternatives.join('|')})\s*`, 'uy');
}

function split(source: string, hasEscapes: boolean): Token[] {
  const pattern = tokenPattern(hasEscapes);
  const tokens: Token[] = [];
  while (pattern.lastIndex < source.length) {
    const rest = source.slice(pattern.lastIndex, pattern.lastIndex + 20);
    const groups: Partial<Record<string, string>> | undefined = pattern.exec(source)?.groups;
    if (!groups) throw new Error(`It cannot be read from: ${rest.trim()}`);
    const { raw, text, doubleQuoted, name, number, word, symbol = '' } = groups;
    if (raw !== undefined) {
      tokens.push({ kind: 'text', value: raw });
    } else if (text !== undefined) {
      tokens.push({ kind: 'text', value: unescape(text, "'", hasEscapes) });
    } else if (doubleQuoted !== undefined) {
      tokens.push({ kind: 'doubleQuoted', value: unescape(doubleQuoted, '"', hasEscapes) });
    } else if (name !== undefined) {
      tokens.push({ kind: 'name', value: unescape(name, '`', false) });
    } else if (number !== undefined) {
      tokens.push({ kind: 'number', value: number });
    } else if (word !== undefined) {
      tokens.push({ kind: 'word', value: word });
    } else {
      tokens.push({ kind: 'symbol', value: symbol });
    }
  }
  return tokens;
}

/** The tokens of one expression. */
export class Tokens {
  readonly #tokens: readonly Token[];
  #position = 0;

  constructor(source: string, dialect: SqlDialect) {
    // To DataFusion, a backslash in text is an ordinary character.
    this.#tokens = split(source, dialect === 'spark');
  }

  peek(): Token | undefined {
    return this.#tokens[this.#position];
  }

  next(): Token {
    const token = this.#tokens[this.#position++];
    if (token) return token;
    throw new Error('It ends too early.');
  }

  /** If one of these keywords or symbols comes next, it is taken and returned. Keywords are given in capitals. */
  take(...wanted: string[]): string | undefined {
    const token = this.peek();
    if (token?.kind !== 'word' && token?.kind !== 'symbol') return undefined;
    const found = wanted.find((each) => each === token.value.toUpperCase());
    if (found !== undefined) this.#position++;
    return found;
  }

  expect(wanted: string): void {
    if (!this.take(wanted)) {
      throw new Error(`It has "${this.next().value}" in place of "${wanted}".`);
    }
  }
}
