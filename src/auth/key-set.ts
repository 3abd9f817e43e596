import { createPublicKey, type JsonWebKey, type KeyObject } from 'node:crypto';
import { ServiceUnavailableError } from '../core/index.js';

const MAX_AGE_MS = 10 * 60_000;
/** Tokens with made-up key ids cannot make the app ask the issuer more often than this. */
const COOL_DOWN_MS = 5000;
const FETCH_TIMEOUT_MS = 5000;
const MAX_RESPONSE_BYTES = 1024 * 1024;

interface PublicKey {
  readonly id: unknown;
  readonly key: KeyObject;
}

async function download(url: string): Promise<JsonWebKey[]> {
  const response = await fetch(url, {
    signal: AbortSignal.timeout(FETCH_TIMEOUT_MS),
    redirect: 'error',
  });
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of (response.body ?? []) as AsyncIterable<Uint8Array>) {
    size += chunk.length;
    if (size > MAX_RESPONSE_BYTES) throw new Error('The key set is larger than 1 MB.');
    chunks.push(chunk);
  }
  if (!response.ok) throw new Error(`The key set was answered with ${response.status}.`);
  const { keys } = JSON.parse(Buffer.concat(chunks).toString()) as { keys: JsonWebKey[] };
  return [...keys];
}

/** Returns undefined for a key that is not for signatures, or that cannot be read. */
function importKey(jwk: JsonWebKey): PublicKey | undefined {
  try {
    if ((jwk.use ?? 'sig') !== 'sig') return undefined;
    return { id: jwk.kid, key: createPublicKey({ key: jwk, format: 'jwk' }) };
  } catch {
    return undefined; // RFC 7517, section 5: keys that are not understood are ignored.
  }
}

/** Caches an outside issuer's public keys. The last ones stay in use while the issuer is down. */
export class KeySet {
  #keys: PublicKey[] = [];
  #fetchedAt = -Infinity;
  #triedAt = -Infinity;
  #attempt: Promise<void> = Promise.resolve();
  #failure: unknown;

  constructor(private readonly url: string) {}

  /** Returns undefined for a key that the issuer does not have, and throws a 503 if it cannot be asked. */
  async find(id: string | undefined): Promise<KeyObject | undefined> {
    const cached = this.#cached(id);
    if (cached && Date.now() - this.#fetchedAt < MAX_AGE_MS) return cached;
    if (Date.now() - this.#triedAt > COOL_DOWN_MS) {
      this.#triedAt = Date.now();
      this.#attempt = this.#refresh();
    }
    // While the issuer is known to be down, a key that is at hand does not wait for it.
    if (!cached || this.#failure === undefined) await this.#attempt;
    const key = this.#cached(id);
    if (key || this.#failure === undefined) return key;
    throw new ServiceUnavailableError('The keys of the token issuer cannot be fetched.', {
      cause: this.#failure,
      headers: { 'retry-after': String(COOL_DOWN_MS / 1000) },
    });
  }

  /** A token with no key id can use a set's only key. */
  #cached(id: string | undefined): KeyObject | undefined {
    if (id === undefined && this.#keys.length === 1) return this.#keys[0]?.key;
    return this.#keys.find((entry) => entry.id === id)?.key;
  }

  async #refresh(): Promise<void> {
    try {
      this.#keys = (await download(this.url)).flatMap((jwk) => importKey(jwk) ?? []);
      this.#fetchedAt = Date.now();
      this.#failure = undefined;
    } catch (error) {
      this.#failure = error;
    }
  }
}
