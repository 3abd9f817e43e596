import { MASK } from './secret.js';

const NAMES = [
  'pass(?:word|wd|phrase)(?:[_-]?hash)?|(?<![a-z])(?:pass|pwd|rawHeaders)',
  'secret|token|authorization|cookie|credential|(?:api|private|access|secret)[_-]?key',
].join('|');
const JSON_TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|[{}[\],:]|[^"{}[\],:]+/g;
const URL_PASSWORD = /(:\/\/[^\s/:]{0,200}:)(?!\d+[/?#])\S{1,1000}(?=@)/g;

/** The index of the last token of the value that begins at `start`. */
function endOfValue(tokens: readonly string[], start: number): number {
  let depth = 0;
  for (let index = start; index < tokens.length; index++) {
    const token = tokens[index];
    if (token === '{' || token === '[') depth++;
    else if (token === '}' || token === ']') depth--;
    if (depth === 0) return index;
  }
  return tokens.length;
}

/**
 * Masks credentials in a line of JSON. It works on the finished line, so no depth, binding or
 * serialiser escapes it, and token by token, since parsing it would round large numbers.
 */
export function redactor(extra: readonly string[]): (line: string) => string {
  const own = extra.map((name) => `(?<![a-z])${name.replace(/\W/g, '\\$&')}`);
  const names = `(?:${[NAMES, ...own].join('|')})`;
  const mayHaveAny = new RegExp(`${names}|://|"parameters"`, 'i');
  const isOne = new RegExp(`${names}"$`, 'i');
  const isSeveral = new RegExp(`${names}s"$`, 'i');
  // In a query string, in JSON, and in a header.
  const inText = new RegExp(
    `(${names}=)[^\\s&]+|(${names}":\\s?")(?:[^"\\\\]|\\\\.)+|((?:authorization|cookie|api-key): )[^\\r\\n]+`,
    'gi',
  );
  const maskText = (token: string): string =>
    JSON.stringify(
      (JSON.parse(token) as string)
        .replace(URL_PASSWORD, `$1${MASK}`)
        .replace(inText, `$1$2$3${MASK}`),
    );

  return (line) => {
    if (!mayHaveAny.test(line)) return line;
    const tokens = line.match(JSON_TOKEN) ?? [];
    let masked = '';
    for (let index = 0; index < tokens.length; index++) {
      const token = tokens[index] ?? '';
      const isKey = tokens[index + 1] === ':';
      // A plural with a number is a count. A database driver's error carries its statement's values.
      const isSecret =
        isKey &&
        (isOne.test(token) ||
          (isSeveral.test(token) && !/^\d/.test(tokens[index + 2] ?? '')) ||
          (token === '"parameters"' && line.includes('"query":')));
      if (isSecret) index = endOfValue(tokens, index + 2);
      masked += isSecret
        ? `${token}:"${MASK}"`
        : token.startsWith('"') && mayHaveAny.test(token)
          ? maskText(token)
          : token;
    }
    return masked;
  };
}
