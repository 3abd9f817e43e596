import { createPublicKey, type JsonWebKey, type KeyObject } from 'node:crypto';
import { ServiceUnavailableError } from '../core/index.js';

const FRESH_FOR = 10 * 60_000;
/** Tokens with made-up key ids cannot make the app ask the issuer more often than this. */
const COOL_DOWN = 5000;
const FETCH_TIMEOUT = 5000;
const MAX_SIZE = 1024 * 1024;

async function download(url: string): Promise<JsonWebKey[]> {
  const response = await fetch(url, {
    signal: AbortSignal.timeout(FETCH_TIMEOUT),
    redirect: 'error',
  });
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of (response.body ?? []) as AsyncIterable<Uint8Array>) {
    if ((size += chunk.length) > MAX_SIZE) throw new Error('The key set is larger than 1 MB.');
    chunks.push(chunk);
  }
  if (!response.ok) throw new Error(`The key set was answered with ${response.status}.`);
  return [...(JSON.parse(Buffer.concat(chunks).toString()) as { keys: JsonWebKey[] }).keys];
}

function usable(key: JsonWebKey): { id: unknown; key: KeyObject }[] {
  try {
    return (key.use ?? 'sig') === 'sig'
      ? [{ id: key.kid, key: createPublicKey({ key, format: 'jwk' }) }]
      : [];
  } catch {
    return []; // RFC 7517, section 5: keys that are not understood are ignored.
  }
}

/** An outside issuer's public keys. Those that it had last stay in use while it cannot be reached. */
export class KeySet {
  #keys: { id: unknown; key: KeyObject }[] = [];
  #fetchedAt = -Infinity;
  #triedAt = -Infinity;
  #attempt: Promise<void> = Promise.resolve();
  #failure: unknown;

  constructor(private readonly url: string) {}

  /** A token with no key id can use a set's only key. */
  async find(id: string | undefined): Promise<KeyObject | undefined> {
    const known = (): KeyObject | undefined =>
      this.#keys.find((entry) => entry.id === id || (id === undefined && this.#keys.length === 1))
        ?.key;
    if (known() && Date.now() - this.#fetchedAt < FRESH_FOR) return known();
    if (Date.now() - this.#triedAt > COOL_DOWN) {
      this.#triedAt = Date.now();
      this.#attempt = this.#refresh();
    }
    // While the issuer is known to be down, a key that is at hand does not wait for it.
    if (!known() || this.#failure === undefined) await this.#attempt;
    if (known() ?? this.#failure === undefined) return known();
    throw new ServiceUnavailableError('The keys of the token issuer cannot be fetched.', {
      cause: this.#failure,
      headers: { 'retry-after': String(COOL_DOWN / 1000) },
    });
  }

  async #refresh(): Promise<void> {
    try {
      this.#keys = (await download(this.url)).flatMap(usable);
      this.#fetchedAt = Date.now();
      this.#failure = undefined;
    } catch (error) {
      this.#failure = error;
    }
  }
}
