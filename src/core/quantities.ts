import bytes from 'bytes';
import ms, { type StringValue } from 'ms';

/** Bytes, or text such as `"5mb"`. */
export type Size = number | string;

/** Milliseconds, or text such as `"30s"`, `"15m"` or `"7d"`. */
export type TimeSpan = number | string;

/** The longest delay that a timer takes. */
export const MAX_TIMER = 2 ** 31 - 1;

/** Undefined for what is not a positive size. */
export function parseSize(size: unknown): number | undefined {
  const isSize =
    typeof size === 'number' ||
    (typeof size === 'string' && /^\d+(\.\d+)? *([kmg]b)?$/i.test(size));
  const parsed = isSize ? bytes.parse(size) : null;
  return parsed !== null && parsed > 0 ? parsed : undefined;
}

export const formatSize = (size: number): string =>
  bytes.format(size, { unitSeparator: ' ' }) ?? String(size);

/** In milliseconds. Undefined for what is not a time span from `least` to `most`. */
export function parseTimeSpan(
  span: unknown,
  least = 1,
  most = Number.MAX_SAFE_INTEGER,
): number | undefined {
  const parsed = typeof span === 'string' && span !== '' ? ms(span as StringValue) : span;
  return typeof parsed === 'number' && parsed >= least && parsed <= most ? parsed : undefined;
}
