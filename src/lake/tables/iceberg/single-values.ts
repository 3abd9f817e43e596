// Bounds and partition values, between the engines' text and the forms that manifests have (the specification's appendices A and D).
import type { ColumnType } from '../../engine/column-type.js';
import { dayText, decimalText, momentText } from '../../files/binary-values.js';

/** The fewest bytes that hold so many digits. */
export const decimalSize = (precision: number): number =>
  Math.ceil((Math.log2(10) * precision + 1) / 8);

/** Of a partition value. */
export function textOf(value: unknown, type: ColumnType): string | null {
  if (value === null || value === undefined) return null;
  if (type.kind === 'date') return dayText(Number(value));
  if (type.kind === 'datetime') return momentText(value as bigint, 6);
  return type.kind === 'decimal'
    ? decimalText(value as Buffer, type.scale)
    : (value as string | number).toString();
}

/** Microseconds since 1970. Undefined for a year that is not of four digits. */
function microsOf(text: string): bigint | undefined {
  const [, day, time = '00:00:00', fraction = ''] =
    /^(\d{4}-\d\d-\d\d)(?: ([\d:]{8})\.?(\d*))?(?:\+00)?$/.exec(text) ?? [];
  return day === undefined
    ? undefined
    : BigInt(Date.parse(`${day}T${time}Z`)) * 1000n + BigInt(fraction.padEnd(6, '0').slice(0, 6));
}

/** For Avro. Undefined if the text is no such value. */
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
    case 'date':
      return [microsOf(text)].map((micros) =>
        micros === undefined ? micros : Number(micros / 86_400_000_000n),
      )[0];
    case 'decimal': {
      const [whole = '', fraction = ''] = text.split('.');
      const size = decimalSize(type.precision);
      const unscaled = BigInt(whole + fraction.padEnd(type.scale, '0'));
      return Buffer.from(
        BigInt.asUintN(8 * size, unscaled)
          .toString(16)
          .padStart(2 * size, '0'),
        'hex',
      );
    }
    default:
      return type.kind === 'string' ? text : undefined;
  }
}

/** An upper bound that is cut must be raised to stay one. */
function textBound(text: string, isUpper: boolean, length: number): string | undefined {
  const letters = Array.from(text.slice(0, 2 * length + 2));
  if (letters.length <= length) return text;
  const start = letters.slice(0, length);
  const last = start.findLastIndex((letter) => letter < '\ud7ff');
  if (!isUpper) return start.join('');
  return last < 0
    ? undefined
    : start.slice(0, last).join('') + String.fromCharCode((start[last] ?? '').charCodeAt(0) + 1);
}

/** Floats get none, since a reader could not tell whether there is a NaN beside them. */
export function boundBytes(
  text: string | undefined,
  type: ColumnType,
  isUpper: boolean,
  textLength: number,
): Buffer | undefined {
  const value = text === undefined ? text : avroValue(text, type);
  if (typeof value === 'string') {
    return [textBound(value, isUpper, textLength)].map((bound) =>
      bound === undefined ? bound : Buffer.from(bound),
    )[0];
  }
  if (typeof value === 'boolean') return Buffer.of(Number(value));
  if (value === undefined || Buffer.isBuffer(value)) return value;
  const bytes = Buffer.alloc(8);
  bytes.writeBigInt64LE(BigInt(value as number | bigint));
  return typeof value === 'number' ? bytes.subarray(0, 4) : bytes;
}

/** An int that has become a long has four bytes in older files. */
export function boundText(bytes: Buffer | undefined, type: ColumnType): string | undefined {
  if (!bytes) return undefined;
  if (type.kind === 'string') return bytes.toString();
  if (type.kind === 'decimal') return decimalText(bytes, type.scale);
  if (!/^(int|date)/.test(type.kind) || (bytes.length !== 4 && bytes.length !== 8)) {
    return undefined;
  }
  return (
    textOf(bytes.length === 4 ? BigInt(bytes.readInt32LE()) : bytes.readBigInt64LE(), type) ??
    undefined
  );
}
