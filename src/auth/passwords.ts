import { randomBytes, scrypt, timingSafeEqual } from 'node:crypto';
import { Semaphore } from 'async-mutex';
import { ValidationError } from '../core/index.js';

/** The parameters of scrypt, under their names in the PHC string format. `ln` is log2 of N. */
interface Cost {
  readonly ln: number;
  readonly r: number;
  readonly p: number;
}

/** Each hash takes 32 MB at this cost. OWASP's Password Storage Cheat Sheet lists it among its equivalent minimums. */
const COST: Cost = { ln: 15, r: 8, p: 3 };
const SALT_BYTES = 16;
const KEY_BYTES = 32;
const MAX_MEMORY_BYTES = 256 * 1024 * 1024;
const MAX_LENGTH = 1024;
const PHC_STRING = /^\$scrypt\$ln=(\d\d?),r=(\d\d?),p=(\d\d?)\$([\w+/]{11,})\$([\w+/]{22,})$/;

/** Hashing gets half of libuv's threads, so that a burst of sign-ins does not hold up SQLite and files. */
const threads = new Semaphore(2);

function derive(
  password: string,
  salt: Buffer,
  length: number,
  { ln, r, p }: Cost,
): Promise<Buffer> {
  // One password can be typed as different code points on different keyboards.
  const text = password.normalize('NFKC');
  return threads.runExclusive(
    () =>
      new Promise((resolve, reject) =>
        scrypt(text, salt, length, { N: 2 ** ln, r, p, maxmem: MAX_MEMORY_BYTES }, (error, key) =>
          error ? reject(error) : resolve(key),
        ),
      ),
  );
}

const encode = (bytes: Buffer): string => bytes.toString('base64').replace(/=+$/, '');

/**
 * Hashes a password with scrypt and a random salt. The result is in the PHC string format, which
 * records the cost, so a stored hash can still be verified after the default cost has grown.
 *
 * @example
 * await users.create({ email, hash: await hashPassword(password) });
 */
export async function hashPassword(password: string): Promise<string> {
  if (password.length > MAX_LENGTH) {
    throw new ValidationError(`A password may have at most ${MAX_LENGTH} characters.`);
  }
  const salt = randomBytes(SALT_BYTES);
  const key = await derive(password, salt, KEY_BYTES, COST);
  return `$scrypt$ln=${COST.ln},r=${COST.r},p=${COST.p}$${encode(salt)}$${encode(key)}`;
}

/**
 * Checks a password against a hash from `hashPassword`. For a user who does not exist, pass no
 * hash: the check takes just as long, so its time does not reveal who has an account.
 */
export async function verifyPassword(
  password: string,
  hash: string | null | undefined,
): Promise<boolean> {
  if (password.length > MAX_LENGTH) return false;
  const [, ln, r, p, salt, key] = PHC_STRING.exec(hash ?? '') ?? [];
  if (salt === undefined || key === undefined) return hashPassword(password).then(() => false);
  const expected = Buffer.from(key, 'base64');
  const cost = { ln: Number(ln), r: Number(r), p: Number(p) };
  const actual = await derive(password, Buffer.from(salt, 'base64'), expected.length, cost);
  return timingSafeEqual(expected, actual);
}
