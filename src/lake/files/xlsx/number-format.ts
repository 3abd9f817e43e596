// A cell stores a bare number. Only its format code tells a date from an amount (ECMA-376 part 1, 18.8.30 and 18.8.31).

/** One of the parts of a format code that semicolons separate. */
interface Section {
  /** A condition such as `[<=99999]`. */
  readonly condition: { readonly operator: string; readonly operand: number } | undefined;
  readonly tokens: readonly string[];
}

export type NumberFormat =
  | { readonly kind: 'number' | 'date' | 'time' | 'duration' }
  /** A code format pads whole numbers with zeros, as for postcodes and account numbers. */
  | { readonly kind: 'code'; readonly sections: readonly Section[] };

export const GENERAL: NumberFormat = { kind: 'number' };

/**
 * Matches quoted text, a character with `\`, `_` or `*` before it, a part in brackets, a keyword,
 * or any one character.
 */
const TOKEN = /"[^"]*"?|[\\_*].|\[[^\]]*\]|general|standaa?rd|am\/pm|a\/p|e[-+]|./gisu;
/** Some writers store the name that General has in their language. */
const GENERAL_NAME = /^(general|standaa?rd)$/i;
const CONDITION = /^\[(<=|>=|<>|<|>|=)\s*(-?[\d.]+)\]$/;
const ELAPSED_TIME = /^\[(h+|m+|s+)\]$/i;
/** These stand for the reader's own long date and long time, whatever follows them. */
const SYSTEM_DATE = /^\[\$-(f800|x-sysdate)/i;
const SYSTEM_TIME = /^\[\$-(f400|x-systime)/i;
const DIGIT_PLACEHOLDER = /^[0#?]$/;

const isBetween = (id: number, first: number, last: number): boolean => id >= first && id <= last;

/** A workbook names these formats only by id. Those from 27 to 36 and from 50 to 81 are East Asian and Thai. */
export function builtInFormat(id: number): NumberFormat {
  if (id === 46 || id === 79) return { kind: 'duration' };
  if (isBetween(id, 18, 21) || isBetween(id, 32, 35) || [45, 47, 75, 76, 78, 80].includes(id)) {
    return { kind: 'time' };
  }
  const isDate =
    isBetween(id, 14, 22) ||
    isBetween(id, 27, 36) ||
    isBetween(id, 50, 58) ||
    isBetween(id, 71, 81);
  return isDate ? { kind: 'date' } : GENERAL;
}

function sectionsOf(code: string): Section[] {
  const groups: string[][] = [[]];
  for (const token of code.match(TOKEN) ?? []) {
    if (token === ';') groups.push([]);
    else groups.at(-1)?.push(token);
  }
  return groups.map((tokens) => {
    const [, operator, operand] = tokens.map((token) => CONDITION.exec(token)).find(Boolean) ?? [];
    return { condition: operator ? { operator, operand: Number(operand) } : undefined, tokens };
  });
}

function temporalKind({ tokens }: Section): 'date' | 'time' | 'duration' | undefined {
  const has = (pattern: RegExp): boolean => tokens.some((token) => pattern.test(token));
  if (has(ELAPSED_TIME)) return 'duration';
  if (has(SYSTEM_DATE)) return 'date';
  if (has(SYSTEM_TIME)) return 'time';
  if (has(GENERAL_NAME)) return undefined;
  const symbols = tokens.filter((token) => token.length === 1).join('');
  // Single letters beside placeholders are a unit that lacks its quotes, as in `0.0 ms`.
  if (/[0#?@]/.test(symbols) && !/yy|dd|hh|h:m|ss|s[.,]0/i.test(symbols)) return undefined;
  // `e` is the year of an era, `b` the Buddhist year, and `aaa` the weekday in East Asian formats.
  if (/[ydeb]|aaa/i.test(symbols)) return 'date';
  if (/[hs]/i.test(symbols)) return 'time';
  return /m/i.test(symbols) ? 'date' : undefined;
}

/**
 * Whether a section requires a digit before its last one, and has no decimals, percent, exponent,
 * fraction, thousands or currency.
 */
function padsWithZeros({ tokens }: Section): boolean {
  const isQuantity = tokens.some((token) =>
    /^([.,%/]|e[-+]|\[\$[^-\]].*|.?\p{Sc}.?)$/iu.test(token),
  );
  const placeholders = tokens.filter((token) => DIGIT_PLACEHOLDER.test(token));
  // A phone number's format may spell its zero out, as in `\0#########` or `"0"0`.
  const hasLiteralZero = placeholders.length > 0 && /^(\\0|"0+")$/.test(tokens[0] ?? '');
  return !isQuantity && (hasLiteralZero || placeholders.slice(0, -1).includes('0'));
}

export function parseNumberFormat(code: string): NumberFormat {
  // A fourth section is for text.
  const sections = sectionsOf(code).slice(0, 3);
  const kind = sections.map(temporalKind).find(Boolean);
  if (kind) return { kind };
  return sections.some(padsWithZeros) ? { kind: 'code', sections } : GENERAL;
}

function isMet({ condition }: Section, value: number): boolean {
  if (!condition) return true;
  const { operator, operand } = condition;
  if (value === operand) return operator.includes('=');
  return operator.includes(value < operand ? '<' : '>');
}

function literalOf(token: string): string {
  if (token.startsWith('"')) return token.replaceAll('"', '');
  if (token.startsWith('\\')) return token.slice(1);
  // Colours, conditions, fills and spacers show no character.
  return /^[[_*]./su.test(token) ? '' : token;
}

/**
 * Returns the text that a code format shows for a whole number, such as `02035`, or undefined if it
 * does not pad this number.
 */
export function formatCode(sections: readonly Section[], digits: string): string | undefined {
  const section = sections.find((candidate) => isMet(candidate, Number(digits)));
  if (!section || !padsWithZeros(section)) return undefined;
  const firstPlaceholder = section.tokens.findIndex((token) => DIGIT_PLACEHOLDER.test(token));
  let remaining = digits;
  // Placeholders are filled from the right, and the first one takes all the digits that are left.
  return section.tokens
    .reduceRight((shown, token, index) => {
      if (!DIGIT_PLACEHOLDER.test(token)) return literalOf(token) + shown;
      const taken = index === firstPlaceholder ? remaining : remaining.slice(-1);
      remaining = remaining.slice(0, -1);
      return (taken === '' && token === '0' ? '0' : taken) + shown;
    }, '')
    .trim();
}
