// The text of values that Avro and Iceberg keep as counts and bytes.

/** A count of tenths to the power of `digits` of a second, as ISO 8601 with no zone. */
export function momentText(count: bigint, digits: number): string {
  const unit = 10n ** BigInt(digits);
  const fraction = ((count % unit) + unit) % unit;
  const whole = new Date(Number((count - fraction) / unit) * 1000).toISOString().slice(0, -5);
  return `${whole.replace(/^\+/, '')}.${String(fraction).padStart(digits, '0')}`;
}

export const dayText = (days: number): string =>
  momentText(BigInt(days) * 86_400n, 0).replace(/T.*/, '');

/** From big-endian two's complement. */
export function decimalText(bytes: Buffer, scale: number): string {
  const value = BigInt.asIntN(8 * bytes.length, BigInt(`0x0${bytes.toString('hex')}`));
  const digits = String(value < 0n ? -value : value).padStart(scale + 1, '0');
  const point = digits.length - scale;
  return `${value < 0n ? '-' : ''}${digits.slice(0, point)}${scale > 0 ? '.' : ''}${digits.slice(point)}`;
}
