import { createHash } from 'node:crypto';
import { BadRequestError } from './http-errors.js';

// A cursor is "<format>.<check>.<position>", where the position is base64url of a JSON array. The
// check ties it to its order and catches damage. It is no signature, so a position is still input.
const FORMAT = 1;
export const MAX_CURSOR_LENGTH = 4096;

function seal(order: string, position: string): string {
  const check = createHash('sha256').update(`${order}\n${position}`).digest('hex').slice(0, 8);
  return `${FORMAT}.${check}.${position}`;
}

export function invalidCursor(
  message = 'cursor is not one that this list gave out with this sort',
): BadRequestError {
  return new BadRequestError(message, {
    code: 'INVALID_CURSOR',
    errors: [{ in: 'query', field: 'cursor', code: 'format', message }],
  });
}

/** `order` names the list and its sort. */
export function encodeCursor(order: string, position: readonly unknown[]): string {
  return seal(order, Buffer.from(JSON.stringify(position)).toString('base64url'));
}

export function decodeCursor(order: string, cursor: string): unknown[] {
  const [format, , encoded = ''] = cursor.split('.');
  if (encoded && Number(format) > FORMAT) {
    throw invalidCursor('cursor is from a newer version of this service');
  }
  try {
    const position: unknown =
      cursor === seal(order, encoded) && JSON.parse(Buffer.from(encoded, 'base64url').toString());
    if (Array.isArray(position)) return position;
  } catch {
    // Refused below, like any other.
  }
  throw invalidCursor();
}
