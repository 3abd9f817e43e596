import { randomFillSync } from 'node:crypto';

/** An id from a proxy is kept only if it is harmless in a header and a log line. */
const SAFE_ID = /^[\w.:=+/@-]{16,128}$/;
const ID_LENGTH = 32;

const random = Buffer.alloc(128 * ID_LENGTH);
let digits = '';
let used = 0;

/**
 * Returns 128 random bits as hex. `randomUUID` joins twenty pieces, which costs 1.5% of a request
 * to flatten.
 */
function newId(): string {
  if (used === digits.length) {
    digits = randomFillSync(random).toString('hex');
    used = 0;
  }
  used += ID_LENGTH;
  return digits.slice(used - ID_LENGTH, used);
}

export function requestIdFor(offered: unknown, generate?: () => string): string {
  if (typeof offered === 'string' && SAFE_ID.test(offered)) return offered;
  try {
    // A generator that throws, or whose id cannot go in a header, must not keep the request from
    // being answered.
    const generated = generate?.();
    return generated !== undefined && /^[!-~]{1,128}$/.test(generated) ? generated : newId();
  } catch {
    return newId();
  }
}
