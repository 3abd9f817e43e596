import { isUtf8 } from 'node:buffer';

/** Thrown for bytes that are not valid in their encoding. The message completes "The file ...". */
export class EncodingError extends Error {}

export function markedEncoding(bytes: Buffer): string | undefined {
  const first = bytes[0];
  const second = bytes[1];
  if (first === 0xef && second === 0xbb && bytes[2] === 0xbf) return 'utf-8';
  // Without a byte-order mark, UTF-16 still shows itself by the zero half of an ASCII character.
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return 'utf-16be';
  return undefined;
}

/**
 * Decodes by the byte-order mark, else by `declared`, else as UTF-8. It never guesses a code page.
 */
export function decodeText(bytes: Buffer, declared?: string): string {
  const encoding = markedEncoding(bytes) ?? declared;
  if (encoding === undefined && isUtf8(bytes)) return bytes.toString();
  if (bytes.length >= 4 && (bytes.readUInt16LE(0) === 0 || bytes.readUInt16LE(2) === 0)) {
    throw new EncodingError('is UTF-32 or binary, not UTF-8 text');
  }
  const decoder = new TextDecoder(encoding, { fatal: true });
  try {
    // Streaming sidesteps a shortcut in Node 20 and 22 that reads windows-1252 as Latin-1.
    return decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch (cause) {
    throw new EncodingError(`is not valid ${decoder.encoding.toUpperCase()} text`, { cause });
  }
}
