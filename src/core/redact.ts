import { MASK } from './secret.js';

const NAMES =
  'pass(?:word|wd|phrase)(?:[_-]?hash)?|secret|token|authorization|cookies?|credentials|(?:api|private|access|secret)[_-]?key';
const IS_SECRET = new RegExp(`(?:${NAMES})$`, 'i');
/** A URL's password, or a credential in its query string. */
const IN_TEXT = new RegExp(
  `(?<=://[^\\s/:@]{0,200}:)[^\\s/]{1,1000}(?=@)|(?<=(?:${NAMES})=)[^\\s&]+`,
  'gi',
);

/** Masks credentials in a line of JSON. It works on the finished line, so no depth, binding or serialiser escapes it. */
export function redactor(extra: readonly string[]): (line: string) => string {
  const names = [NAMES, 'parameters', ...extra.map((name) => name.replace(/\W/g, '\\$&'))].join(
    '|',
  );
  const mayHaveAny = new RegExp(`(?:${names})(?:":|=)|://`, 'i');
  const own = new Set(extra.map((name) => name.toLowerCase()));
  function mask(this: object, key: string, value: unknown): unknown {
    // A database driver's error carries the values of its statement.
    const isValues = key === 'parameters' && 'query' in this;
    if (isValues || IS_SECRET.test(key) || own.has(key.toLowerCase())) return MASK;
    return typeof value === 'string' && /=|:\/\//.test(value)
      ? value.replace(IN_TEXT, MASK)
      : value;
  }
  return (line) => (mayHaveAny.test(line) ? `${JSON.stringify(JSON.parse(line, mask))}\n` : line);
}
