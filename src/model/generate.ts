import { randomBytes, randomInt, randomUUID } from 'node:crypto';
import type { Generator } from './field-options.js';

/** A length of time. A day is 24 hours. */
export interface Duration {
  readonly weeks?: number;
  readonly days?: number;
  readonly hours?: number;
  readonly minutes?: number;
  readonly seconds?: number;
}

/** Options of `Generate.slug`. */
export interface SlugOptions {
  /** The property whose text the slug is made from. */
  readonly from?: string;
  readonly prefix?: string;
  /** How many random characters to append. 0 by default with `from`, otherwise 8. */
  readonly random?: number;
}

function slugify(text: string): string {
  return text
    .normalize('NFKD')
    .replace(/(?<=\p{Script=Latin})\p{M}+|['’]/gu, '')
    .normalize('NFC')
    .toLowerCase()
    .split(/[^\p{L}\p{M}\p{N}]+/u)
    .filter(Boolean)
    .join('-');
}

function randomText(length: number): string {
  return Array.from({ length }, () => randomInt(36).toString(36)).join('');
}

/**
 * Ready-made values for a field's `generate` option.
 *
 * @example
 * @Field.datetime({ generate: Generate.after({ days: 30 }) }) expiresAt!: Date;
 */
export const Generate = {
  /** A random (version 4) UUID. */
  uuid: (): Generator<string> => () => randomUUID(),

  now: (): Generator<Date> => () => new Date(),

  /** Today's date in an IANA time zone, UTC by default. */
  today(timeZone = 'UTC'): Generator<string> {
    const format = new Intl.DateTimeFormat('en-US', {
      timeZone,
      year: 'numeric',
      month: '2-digit',
      day: '2-digit',
    });
    return () => format.format().replace(/(\d+)\/(\d+)\/(\d+)/, '$3-$1-$2');
  },

  /** Now plus a duration. */
  after({ weeks = 0, days = 0, hours = 0, minutes = 0, seconds = 0 }: Duration): Generator<Date> {
    const total = (((weeks * 7 + days) * 24 + hours) * 60 + minutes) * 60 + seconds;
    return () => new Date(Date.now() + total * 1000);
  },

  /** That many cryptographically random bytes, as base64url. */
  token:
    (bytes = 32): Generator<string> =>
    () =>
      randomBytes(bytes).toString('base64url'),

  /** Lower-case words joined by hyphens. Letters of every script are kept. */
  slug({ from, prefix = '', random = from ? 0 : 8 }: SlugOptions = {}): Generator<string> {
    return (object: Readonly<Record<string, string | number | null | undefined>>) => {
      const source = from === undefined ? '' : String(object[from] ?? '');
      return slugify(`${prefix} ${source} ${randomText(random)}`) || randomText(8);
    };
  },
};
