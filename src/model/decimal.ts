const DECIMAL = /^([+-]?)(\d+)(?:\.(\d+))?$/;

export const DEFAULT_SCALE = 2;
export const DEFAULT_PRECISION = 38;

export interface DecimalParts {
  readonly negative: boolean;
  /** Without leading zeros, so it is empty for a value under 1. */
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

/** The form every database gives back: no plus sign, no negative zero, exactly `scale` decimals. */
export function formatDecimal({ negative, whole, fraction }: DecimalParts, scale: number): string {
  return `${negative ? '-' : ''}${whole || '0'}${scale > 0 ? '.' : ''}${fraction.padEnd(scale, '0')}`;
}

/** Negative when `a` is less than `b`, zero when they are equal. */
export function compareDecimals(a: DecimalParts, b: DecimalParts): number {
  const scale = Math.max(a.fraction.length, b.fraction.length);
  const units = (parts: DecimalParts): bigint =>
    BigInt(formatDecimal(parts, scale).replace('.', ''));
  return Number(units(a) - units(b));
}
