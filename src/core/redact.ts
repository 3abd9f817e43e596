import { MASK } from './secret.js';

const SECRET_NAMES = [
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
 * Makes the function that masks credentials in a line of JSON. It works on the finished line, so
 * that no depth, binding or serialiser escapes it. It goes token by token, since parsing the line
 * would round large numbers.
 */
export function redactor(extraNames: readonly string[]): (line: string) => string {
  const extraPatterns = extraNames.map((name) => `(?<![a-z])${name.replace(/\W/g, '\\$&')}`);
  const names = `(?:${[SECRET_NAMES, ...extraPatterns].join('|')})`;
  const mayHoldSecret = new RegExp(`${names}|://|"parameters"`, 'i');
  const singularKey = new RegExp(`${names}"$`, 'i');
  const pluralKey = new RegExp(`${names}s"$`, 'i');
  const inQueryString = `(${names}=)[^\\s&]+`;
  const inJson = `(${names}":\\s?")(?:[^"\\\\]|\\\\.)+`;
  const inHeader = '((?:authorization|cookie|api-key): )[^\\r\\n]+';
  const inText = new RegExp(`${inQueryString}|${inJson}|${inHeader}`, 'gi');

  const isSecretKey = (key: string, valueStart: string, line: string): boolean => {
    if (singularKey.test(key)) return true;
    // A plural key with a number, such as "tokens":12, is a count.
    if (pluralKey.test(key) && !/^\d/.test(valueStart)) return true;
    // A database driver's error carries its statement's values.
    return key === '"parameters"' && line.includes('"query":');
  };
  const maskText = (token: string): string =>
    JSON.stringify(
      (JSON.parse(token) as string)
        .replace(URL_PASSWORD, `$1${MASK}`)
        .replace(inText, `$1$2$3${MASK}`),
    );

  return (line) => {
    if (!mayHoldSecret.test(line)) return line;
    const tokens = line.match(JSON_TOKEN) ?? [];
    let masked = '';
    for (let index = 0; index < tokens.length; index++) {
      const token = tokens[index] ?? '';
      const isKey = tokens[index + 1] === ':';
      if (isKey && isSecretKey(token, tokens[index + 2] ?? '', line)) {
        masked += `${token}:"${MASK}"`;
        index = endOfValue(tokens, index + 2);
      } else if (token.startsWith('"') && mayHoldSecret.test(token)) {
        masked += maskText(token);
      } else {
        masked += token;
      }
    }
    return masked;
  };
}
