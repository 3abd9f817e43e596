export const ANY_TEXT = Symbol('%');
export const ANY_CHARACTER = Symbol('_');

export type LikeToken = string | typeof ANY_TEXT | typeof ANY_CHARACTER;

/** Splits a LIKE pattern into single characters and wildcards. A backslash makes the next one literal. */
export function parseLike(pattern: string): LikeToken[] {
  return [...pattern.matchAll(/\\(.)|./gsu)].map(([whole, escaped]) => {
    if (escaped !== undefined) return escaped;
    return whole === '%' ? ANY_TEXT : whole === '_' ? ANY_CHARACTER : whole;
  });
}

/** The pattern for `LIKE ... ESCAPE '!'`, since the databases disagree on backslashes. */
export function writeLike(tokens: readonly LikeToken[]): string {
  return tokens
    .map((token) => (typeof token === 'string' ? token.replace(/[%_!]/, '!$&') : token.description))
    .join('');
}

/** A character in each of its cases, leaving out those, such as "SS" for "ß", that are longer. */
export function casesOf(character: string): string[] {
  const forms = [character.toLowerCase(), character.toUpperCase(), character];
  return [...new Set(forms.filter((form) => form.length === character.length))];
}

/** Makes text match only itself inside a `like` or `ilike` pattern. */
export function escapeLike(text: string): string {
  return text.replace(/[\\%_]/g, '\\$&');
}
