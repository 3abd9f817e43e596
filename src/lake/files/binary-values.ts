// Formats the values that Avro and Iceberg keep as counts and bytes.

/**
 * Formats a time since 1970 as ISO 8601 with no zone. `count` is in milliseconds if `digits` is 3,
 * and so on.
 */
export function momentText(count: bigint, digits: number): string {
  const unit = 10n ** BigInt(digits);
  const fraction = ((count % unit) + unit) % unit;
  const whole = new Date(Number((count - fraction) / unit) * 1000).toISOString().slice(0, -5);
  return `${whole.replace(/^\+/, '')}.${String(fraction).padStart(digits, '0')}`;
}

export const dayText = (days: number): string =>
  momentText(BigInt(days) * 86_400n, 0).replace(/T.*/, '');

/** Formats a decimal whose unscaled value is in big-endian two's complement. */
export function decimalText(bytes: Buffer, scale: number): string {
  const value = BigInt.asIntN(8 * bytes.length, BigInt(`0x0${bytes.toString('hex')}`));
  const digits = String(value < 0n ? -value : value).padStart(scale + 1, '0');
  const point = digits.length - scale;
  const sign = value < 0n ? '-' : '';
  const fraction = scale > 0 ? `.${digits.slice(point)}` : '';
  return `${sign}${digits.slice(0, point)}${fraction}`;
}
