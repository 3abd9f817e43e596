/**
 * Only a number of sixteen or more digits, or with a huge exponent, can be changed by reading it.
 */
const MAY_BE_INEXACT = /\d[\d.]{15}|\d[eE][+-]?\d{3}/;
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;
/** The most digits that `toExponential` gives. */
const MAX_DIGITS = 100;

const significantDigits = (literal: string): string => {
  const digits = literal.replace(/[eE].*|\D/g, '');
  let end = digits.length;
  while (digits[end - 1] === '0') end--;
  return digits.slice(0, end).replace(/^0+/, '');
};

function isExact(literal: string): boolean {
  const value = Number(literal);
  const digits = significantDigits(literal);
  if (!Number.isFinite(value)) return false;
  if (digits === significantDigits(value.toExponential())) return true;
  // Some languages print a double with more digits than it needs, as in 0.10000000000000001.
  const isFraction = /[.eE]/.test(literal) && digits.length <= MAX_DIGITS;
  return isFraction && digits === significantDigits(value.toExponential(digits.length - 1));
}

/**
 * Finds the numbers in JSON text that a double cannot hold, and returns them as they are parsed.
 */
export function inexactNumbersIn(json: string): Set<number> {
  const inexact = new Set<number>();
  if (!MAY_BE_INEXACT.test(json)) return inexact;
  for (const [token] of json.matchAll(STRING_OR_NUMBER)) {
    if (!token.startsWith('"') && MAY_BE_INEXACT.test(token) && !isExact(token)) {
      inexact.add(Number(token));
    }
  }
  return inexact;
}

/**
 * Whether a number is past 2^53, where rounding changes an id or an amount. Below that, rounding
 * only shortens a fraction, as any float does.
 */
export const isHuge = (value: number): boolean => Math.abs(value) > Number.MAX_SAFE_INTEGER;

export function hasNumber(value: unknown, test: (number: number) => boolean): boolean {
  if (typeof value === 'number') return test(value);
  return (
    typeof value === 'object' &&
    value !== null &&
    Object.values(value).some((member) => hasNumber(member, test))
  );
}
