// Converts bounds and partition values between the engines' text and the forms that manifests have
// (the specification's appendices A and D).
import type { ColumnType } from '../../engine/column-type.js';
import { dayText, decimalText, momentText } from '../../files/binary-values.js';

const MICROSECONDS_PER_DAY = 86_400_000_000n;

/** Returns the fewest bytes that hold a decimal of this precision. */
export const decimalSize = (precision: number): number =>
  Math.ceil((Math.log2(10) * precision + 1) / 8);

/** Returns the engines' text for a value in a manifest. */
export function textOf(value: unknown, type: ColumnType): string | null {
  if (value === null || value === undefined) return null;
  if (type.kind === 'date') return dayText(Number(value));
  if (type.kind === 'datetime') return momentText(value as bigint, 6);
  return type.kind === 'decimal'
    ? decimalText(value as Buffer, type.scale)
    : (value as string | number).toString();
}

/**
 * Parses a time into microseconds since 1970. Returns undefined unless its year has four digits.
 */
function microsOf(text: string): bigint | undefined {
  const [, day, time = '00:00:00', fraction = ''] =
    /^(\d{4}-\d\d-\d\d)(?: ([\d:]{8})\.?(\d*))?(?:\+00)?$/.exec(text) ?? [];
  if (day === undefined) return undefined;
  const wholeSecondsMs = Date.parse(`${day}T${time}Z`);
  return BigInt(wholeSecondsMs) * 1000n + BigInt(fraction.padEnd(6, '0').slice(0, 6));
}

/** Returns a decimal's unscaled value, big-endian and in two's complement. */
function decimalBytes(text: string, precision: number, scale: number): Buffer {
  const [whole = '', fraction = ''] = text.split('.');
  const size = decimalSize(precision);
  const unscaled = BigInt(whole + fraction.padEnd(scale, '0'));
  const hex = BigInt.asUintN(8 * size, unscaled).toString(16);
  return Buffer.from(hex.padStart(2 * size, '0'), 'hex');
}

/**
 * Converts the engines' text into a value for Avro. Returns undefined if there is no such value.
 */
export function avroValue(text: string, type: ColumnType): unknown {
  switch (type.kind) {
    case 'boolean':
      return /^(1|true)$/.test(text);
    case 'int32':
      return Number(text);
    case 'int64':
      return BigInt(text);
    case 'datetime':
      return microsOf(text);
    case 'date': {
      const micros = microsOf(text);
      return micros === undefined ? undefined : Number(micros / MICROSECONDS_PER_DAY);
    }
    case 'decimal':
      return decimalBytes(text, type.precision, type.scale);
    case 'string':
      return text;
    default:
      return undefined;
  }
}

/** Cuts text to `length` characters. An upper bound that is cut must be raised to stay one. */
function textBound(text: string, isUpper: boolean, length: number): string | undefined {
  const letters = Array.from(text.slice(0, 2 * length + 2));
  if (letters.length <= length) return text;
  const start = letters.slice(0, length);
  if (!isUpper) return start.join('');
  // The last character that is below the surrogates is raised by one, and ends the bound.
  const last = start.findLastIndex((letter) => letter < '\ud7ff');
  if (last < 0) return undefined;
  const raised = String.fromCharCode((start[last] ?? '').charCodeAt(0) + 1);
  return start.slice(0, last).join('') + raised;
}

/**
 * Encodes a bound for a manifest. Floats get none, since a reader could not tell whether there is a
 * NaN beside them.
 */
export function boundBytes(
  text: string | undefined,
  type: ColumnType,
  isUpper: boolean,
  textLength: number,
): Buffer | undefined {
  if (text === undefined) return undefined;
  const value = avroValue(text, type);
  if (typeof value === 'string') {
    const bound = textBound(value, isUpper, textLength);
    return bound === undefined ? undefined : Buffer.from(bound);
  }
  if (typeof value === 'boolean') return Buffer.of(Number(value));
  if (value === undefined || Buffer.isBuffer(value)) return value;
  const bytes = Buffer.alloc(8);
  bytes.writeBigInt64LE(BigInt(value as number | bigint));
  return typeof value === 'number' ? bytes.subarray(0, 4) : bytes;
}

/** Decodes a manifest's bound into the engines' text. */
export function boundText(bytes: Buffer | undefined, type: ColumnType): string | undefined {
  if (!bytes) return undefined;
  if (type.kind === 'string') return bytes.toString();
  if (type.kind === 'decimal') return decimalText(bytes, type.scale);
  if (!/^(int|date)/.test(type.kind) || (bytes.length !== 4 && bytes.length !== 8)) {
    return undefined;
  }
  // An int that has become a long has four bytes in older files.
  const value = bytes.length === 4 ? BigInt(bytes.readInt32LE()) : bytes.readBigInt64LE();
  return textOf(value, type) ?? undefined;
}
