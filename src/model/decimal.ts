const DECIMAL = /^([+-]?)(\d+)(?:\.(\d+))?$/;

export const DEFAULT_SCALE = 2;
export const DEFAULT_PRECISION = 38;

export interface DecimalParts {
  readonly negative: boolean;
  /** The digits before the point, without leading zeros. It is empty for a value under 1. */
  readonly whole: string;
  readonly fraction: string;
}

export function parseDecimal(text: string): DecimalParts | undefined {
  const match = DECIMAL.exec(text);
  if (!match) return undefined;
  const [, sign, digits = '', fraction = ''] = match;
  const whole = digits.replace(/^0+/, '');
  return { negative: sign === '-' && /[1-9]/.test(whole + fraction), whole, fraction };
}

/**
 * Formats a decimal as every database does: no plus sign, no negative zero, exactly `scale`
 * decimals.
 */
export function formatDecimal({ negative, whole, fraction }: DecimalParts, scale: number): string {
  const sign = negative ? '-' : '';
  const point = scale > 0 ? '.' : '';
  return `${sign}${whole || '0'}${point}${fraction.padEnd(scale, '0')}`;
}

/** Returns a negative number if `a` is less than `b`, and zero if they are equal. */
export function compareDecimals(a: DecimalParts, b: DecimalParts): number {
  const scale = Math.max(a.fraction.length, b.fraction.length);
  const units = (parts: DecimalParts): bigint =>
    BigInt(formatDecimal(parts, scale).replace('.', ''));
  return Number(units(a) - units(b));
}
