import { inspect } from 'node:util';

export const MASK = '*****';

/**
 * Text that shows as `*****` in strings, JSON, `inspect`, logs and errors.
 *
 * @example
 * await fetch(url, { headers: { authorization: `Bearer ${config.apiKey.reveal()}` } });
 */
export class Secret {
  readonly #value: string;

  constructor(value: string) {
    this.#value = value;
  }

  reveal(): string {
    return this.#value;
  }

  toString(): string {
    return MASK;
  }

  toJSON(): string {
    return MASK;
  }

  [inspect.custom](): string {
    return `Secret(${MASK})`;
  }
}
