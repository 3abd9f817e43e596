export const ANY_TEXT = Symbol('%');
export const ANY_CHARACTER = Symbol('_');

export type LikeToken = string | typeof ANY_TEXT | typeof ANY_CHARACTER;

/** Splits a LIKE pattern into single characters and wildcards. A backslash makes the next one literal. */
export function parseLike(pattern: string): LikeToken[] {
  return [...pattern.matchAll(/\\(.)|./gsu)].map(([whole, escaped]) => {
    if (escaped !== undefined) return escaped;
    if (whole === '%') return ANY_TEXT;
    return whole === '_' ? ANY_CHARACTER : whole;
  });
}

/** Writes the pattern for `LIKE ... ESCAPE '!'`, since the databases disagree on backslashes. */
export function writeLike(tokens: readonly LikeToken[]): string {
  return tokens
    .map((token) => (typeof token === 'string' ? token.replace(/[%_!]/, '!$&') : token.description))
    .join('');
}

/** No letter after Adlam has a case. */
const LAST_CASED_CODE_POINT = 0x1e943;

const foldOf = (character: string): string => character.toUpperCase().toLowerCase();

/** Maps a letter to its forms that neither upper nor lower case leads to, such as "σ" to "ς". */
let rareForms: Map<string, string[]> | undefined;

function findRareForms(): Map<string, string[]> {
  const forms = new Map<string, string[]>();
  for (let code = 0x80; code <= LAST_CASED_CODE_POINT; code++) {
    const character = String.fromCodePoint(code);
    const folded = foldOf(character.toLowerCase());
    if (character !== folded && character !== folded.toUpperCase()) {
      forms.set(folded, [...(forms.get(folded) ?? []), character]);
    }
  }
  return forms;
}

/**
 * The characters that equal this one under Unicode's simple case folding, with its usual lower case first.
 * Forms of another length, such as "SS" for "ß", are left out.
 */
export function casesOf(character: string): string[] {
  const lower = character.toLowerCase();
  if (lower === character.toUpperCase()) return [character];
  const folded = foldOf(lower);
  const forms = [folded, lower, folded.toUpperCase(), character];
  const isSame = new RegExp(`^${character}$`, 'iu');
  rareForms ??= findRareForms();
  return [...new Set([...forms, ...(rareForms.get(folded) ?? [])])].filter((form) =>
    isSame.test(form),
  );
}

/** Maps every form of each letter in a pattern to one of them. */
export function caseFolds(tokens: readonly LikeToken[]): Map<string, string> {
  const folds = new Map<string, string>();
  for (const token of new Set(tokens)) {
    const forms = typeof token === 'string' ? casesOf(token) : [];
    if (forms.length <= 1) continue;
    for (const form of forms) folds.set(form, forms[0] ?? form);
  }
  return folds;
}

/** Replaces each letter with the form that `folds` maps it to. */
export function foldTokens(
  tokens: readonly LikeToken[],
  folds: ReadonlyMap<string, string>,
): LikeToken[] {
  return tokens.map((token) => (typeof token === 'string' ? (folds.get(token) ?? token) : token));
}

/**
 * Escapes text so that it matches only itself inside a `like` or `ilike` pattern.
 *
 * @example
 * await books.list({ where: { title: { ilike: `%${escapeLike(search)}%` } } });
 */
export function escapeLike(text: string): string {
  return text.replace(/[\\%_]/g, '\\$&');
}
