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
