export interface Token {
  readonly kind: 'word' | 'name' | 'text' | 'doubleQuoted' | 'number' | 'symbol';
  /** The token's text, without its quotes and escapes. */
  readonly value: string;
}

/**
 * The protocol does not say which SQL a table's expressions are in. Spark writes its own, and
 * `deltalake` DataFusion's.
 */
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

function tokenOf(groups: Partial<Record<string, string>>, hasEscapes: boolean): Token {
  const { raw, text, doubleQuoted, name, number, word, symbol = '' } = groups;
  if (raw !== undefined) return { kind: 'text', value: raw };
  if (text !== undefined) return { kind: 'text', value: unescape(text, "'", hasEscapes) };
  if (doubleQuoted !== undefined) {
    return { kind: 'doubleQuoted', value: unescape(doubleQuoted, '"', hasEscapes) };
  }
  if (name !== undefined) return { kind: 'name', value: unescape(name, '`', false) };
  if (number !== undefined) return { kind: 'number', value: number };
  if (word !== undefined) return { kind: 'word', value: word };
  return { kind: 'symbol', value: symbol };
}

function tokenise(source: string, hasEscapes: boolean): Token[] {
  const pattern = tokenPattern(hasEscapes);
  const tokens: Token[] = [];
  while (pattern.lastIndex < source.length) {
    const rest = source.slice(pattern.lastIndex, pattern.lastIndex + 20);
    const groups = pattern.exec(source)?.groups;
    if (!groups) throw new Error(`It cannot be read from: ${rest.trim()}`);
    tokens.push(tokenOf(groups, hasEscapes));
  }
  return tokens;
}

/** The tokens of one expression. */
export class Tokens {
  readonly #tokens: readonly Token[];
  #position = 0;

  constructor(source: string, dialect: SqlDialect) {
    // To DataFusion, a backslash in text is an ordinary character.
    this.#tokens = tokenise(source, dialect === 'spark');
  }

  peek(): Token | undefined {
    return this.#tokens[this.#position];
  }

  next(): Token {
    const token = this.#tokens[this.#position++];
    if (token) return token;
    throw new Error('It ends too early.');
  }

  /**
   * Takes and returns the next token if it is one of these keywords or symbols. Pass keywords in
   * capitals.
   */
  take(...wanted: string[]): string | undefined {
    const token = this.peek();
    if (token?.kind !== 'word' && token?.kind !== 'symbol') return undefined;
    const found = wanted.find((keyword) => keyword === token.value.toUpperCase());
    if (found !== undefined) this.#position++;
    return found;
  }

  expect(wanted: string): void {
    if (!this.take(wanted)) {
      throw new Error(`It has "${this.next().value}" in place of "${wanted}".`);
    }
  }
}
