import { randomFillSync } from 'node:crypto';

export const REQUEST_ID_HEADER = 'x-request-id';

/** An id from a proxy is kept only if it is harmless in a header and a log line. */
const SAFE_ID = /^[\w.:=+/@-]{16,128}$/;
const LENGTH = 32;

const random = Buffer.alloc(128 * LENGTH);
let digits = '';
let used = 0;

/** 128 random bits as hex. `randomUUID` joins twenty pieces, which costs 1.5% of a request to flatten. */
function newId(): string {
  if (used === digits.length) [digits, used] = [randomFillSync(random).toString('hex'), 0];
  return digits.slice(used, (used += LENGTH));
}

export function requestIdFor(offered: unknown): string {
  return typeof offered === 'string' && SAFE_ID.test(offered) ? offered : newId();
}
