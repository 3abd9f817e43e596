import { randomBytes, scrypt, timingSafeEqual } from 'node:crypto';
import { Semaphore } from 'async-mutex';
import { ValidationError } from '../core/index.js';

interface Cost {
  readonly ln: number;
  readonly r: number;
  readonly p: number;
}

/** 32 MB for each hash. OWASP's Password Storage Cheat Sheet lists it among its equivalent minimums. */
const COST: Cost = { ln: 15, r: 8, p: 3 };
const MAX_MEMORY = 256 * 1024 * 1024;
const MAX_LENGTH = 1024;
const FORMAT = /^\$scrypt\$ln=(\d\d?),r=(\d\d?),p=(\d\d?)\$([\w+/]{11,})\$([\w+/]{22,})$/;

/** Half of libuv's threads, so that a burst of sign-ins does not hold up SQLite and files. */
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
        scrypt(text, salt, length, { N: 2 ** ln, r, p, maxmem: MAX_MEMORY }, (error, key) =>
          error ? reject(error) : resolve(key),
        ),
      ),
  );
}

const encode = (bytes: Buffer): string => bytes.toString('base64').replace(/=+$/, '');

/**
 * A salted scrypt hash in the PHC string format, which carries its own cost and so stays readable when that grows.
 *
 * @example
 * await users.create({ email, hash: await hashPassword(password) });
 */
export async function hashPassword(password: string): Promise<string> {
  if (password.length > MAX_LENGTH) {
    throw new ValidationError(`A password may have at most ${MAX_LENGTH} characters.`);
  }
  const salt = randomBytes(16);
  return `$scrypt$ln=${COST.ln},r=${COST.r},p=${COST.p}$${encode(salt)}$${encode(await derive(password, salt, 32, COST))}`;
}

/** Pass no hash for a user who does not exist: it takes as long, so the time does not tell who has an account. */
export async function verifyPassword(
  password: string,
  hash: string | null | undefined,
): Promise<boolean> {
  if (password.length > MAX_LENGTH) return false;
  const [, ln, r, p, salt, key] = FORMAT.exec(hash ?? '') ?? [];
  if (salt === undefined || key === undefined) return hashPassword(password).then(() => false);
  const expected = Buffer.from(key, 'base64');
  return timingSafeEqual(
    expected,
    await derive(password, Buffer.from(salt, 'base64'), expected.length, {
      ln: Number(ln),
      r: Number(r),
      p: Number(p),
    }),
  );
}
