import bytes from 'bytes';
import ms, { type StringValue } from 'ms';

/** Bytes, or text such as `"5mb"`. */
export type Size = number | string;

/** Milliseconds, or text such as `"30s"`, `"15m"` or `"7d"`. */
export type TimeSpan = number | string;

/** The longest delay that a timer takes, in milliseconds. */
export const MAX_TIMER_MS = 2 ** 31 - 1;

/** Converts a `Size` to bytes. Returns undefined for anything but a positive size. */
export function parseSize(size: unknown): number | undefined {
  const isSize =
    typeof size === 'number' ||
    (typeof size === 'string' && /^\d+(\.\d+)? *([kmg]b)?$/i.test(size));
  const parsed = isSize ? bytes.parse(size) : null;
  return parsed !== null && parsed > 0 ? parsed : undefined;
}

export const formatSize = (size: number): string =>
  bytes.format(size, { unitSeparator: ' ' }) ?? String(size);

/** Converts a `TimeSpan` to milliseconds. Returns undefined if it is invalid or out of range. */
export function parseTimeSpan(
  span: unknown,
  minMs = 1,
  maxMs = Number.MAX_SAFE_INTEGER,
): number | undefined {
  const parsed = typeof span === 'string' && span !== '' ? ms(span as StringValue) : span;
  return typeof parsed === 'number' && parsed >= minMs && parsed <= maxMs ? parsed : undefined;
}
