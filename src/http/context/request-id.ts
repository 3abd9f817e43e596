import { randomFillSync } from 'node:crypto';

/** An id from a proxy is kept only if it is harmless in a header and a log line. */
const SAFE_ID = /^[\w.:=+/@-]{16,128}$/;
const LENGTH = 32;

const random = Buffer.alloc(128 * LENGTH);
let digits = '';
let used = 0;

/** 128 random bits as hex. `randomUUID` joins twenty pieces, which costs 1.5% of a request to flatten. */
function newId(): string {
  if (used === digits.length) {
    digits = randomFillSync(random).toString('hex');
    used = 0;
  }
  return digits.slice(used, (used += LENGTH));
}

export function requestIdFor(offered: unknown, generate?: () => string): string {
  if (typeof offered === 'string' && SAFE_ID.test(offered)) return offered;
  try {
    // Nothing could answer a request whose id cannot be made, or sent.
    const own = generate?.();
    return own !== undefined && /^[!-~]{1,128}$/.test(own) ? own : newId();
  } catch {
    return newId();
  }
}
