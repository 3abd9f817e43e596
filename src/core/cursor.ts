import { createHash } from 'node:crypto';
import { BadRequestError } from './http-errors.js';
import { parseJson } from './json.js';

// A cursor is "<format>.<checksum>.<position>", where the position is base64url of a JSON array.
// The checksum ties the cursor to its sort order and catches damage. It is not a signature, so a
// position is still untrusted input.
const FORMAT_VERSION = 1;
export const MAX_CURSOR_LENGTH = 4096;

function withChecksum(order: string, position: string): string {
  const checksum = createHash('sha256').update(`${order}\n${position}`).digest('hex').slice(0, 8);
  return `${FORMAT_VERSION}.${checksum}.${position}`;
}

export function invalidCursor(
  message = 'cursor is not one that this list gave out with this sort',
): BadRequestError {
  return new BadRequestError(message, {
    code: 'INVALID_CURSOR',
    errors: [{ in: 'query', field: 'cursor', code: 'format', message }],
  });
}

/** Makes the cursor for a position. `order` names the list and its sort. */
export function encodeCursor(order: string, position: readonly unknown[]): string {
  return withChecksum(order, Buffer.from(JSON.stringify(position)).toString('base64url'));
}

export function decodeCursor(order: string, cursor: string): unknown[] {
  const [format, , encoded = ''] = cursor.split('.');
  if (encoded && Number(format) > FORMAT_VERSION) {
    throw invalidCursor('cursor is from a newer version of this service');
  }
  if (cursor !== withChecksum(order, encoded)) throw invalidCursor();
  const position = parseJson(Buffer.from(encoded, 'base64url').toString());
  if (!Array.isArray(position)) throw invalidCursor();
  return position;
}
