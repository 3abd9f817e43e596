// Converts a partition's value between the log's text and the engines' text.
import { isUtf8 } from 'node:buffer';
import type { DeltaType } from './delta-schema.js';

/** `deltalake` spells out each byte, as in \u00FF. Spark writes the bytes as text in UTF-8. */
const ESCAPED_BYTES = /^(?:\\u00[\dA-F]{2})+$/;

/** Reads a value of the log. In the protocol, empty text means null. */
export function readPartitionValue(
  text: string | null | undefined,
  type: DeltaType,
): string | null {
  if (!text) return null;
  if (type !== 'binary') return text;
  return ESCAPED_BYTES.test(text)
    ? text.replaceAll('\\u00', '')
    : Buffer.from(text).toString('hex');
}

export function writePartitionValue(value: string | null, type: DeltaType): string | null {
  if (value === null) return null;
  if (type === 'binary') {
    const bytes = Buffer.from(value, 'hex');
    const isPlainText = isUtf8(bytes) && !ESCAPED_BYTES.test(bytes.toString());
    return isPlainText ? bytes.toString() : value.toUpperCase().replace(/../g, '\\u00$&');
  }
  // An instant is written with its zone, so that no reader takes it for local time.
  if (type === 'timestamp' && value.endsWith('+00')) {
    const day = value.slice(0, 10);
    const time = value.slice(11, 19);
    const microseconds = value.slice(20, -3).padEnd(6, '0');
    return `${day}T${time}.${microseconds}Z`;
  }
  if (type === 'float' || type === 'double') {
    return value.replace('inf', 'Infinity').replace(/-?nan/, 'NaN');
  }
  return value;
}
