import { randomBytes, randomInt, randomUUID } from 'node:crypto';
import { parseTimeSpan, type TimeSpan } from '../core/index.js';
import type { Generator } from './field-options.js';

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
 * @Field.datetime({ generate: Generate.after('30d') }) expiresAt!: Date;
 */
export const Generate = {
  /** Generates a random (version 4) UUID. */
  uuid: (): Generator<string> => () => randomUUID(),

  now: (): Generator<Date> => () => new Date(),

  /** Generates today's date in an IANA time zone, which is UTC by default. */
  today(timeZone = 'UTC'): Generator<string> {
    const format = new Intl.DateTimeFormat('en-US', {
      timeZone,
      year: 'numeric',
      month: '2-digit',
      day: '2-digit',
    });
    return () => format.format().replace(/(\d+)\/(\d+)\/(\d+)/, '$3-$1-$2');
  },

  /** Generates the current time plus a time span. A day is 24 hours. */
  after(span: TimeSpan): Generator<Date> {
    const milliseconds = parseTimeSpan(span, 0);
    if (milliseconds === undefined) {
      throw new RangeError('Generate.after takes milliseconds, or a time such as "30d".');
    }
    return () => new Date(Date.now() + milliseconds);
  },

  /** Generates a token of cryptographically random bytes, as base64url. */
  token:
    (bytes = 32): Generator<string> =>
    () =>
      randomBytes(bytes).toString('base64url'),

  /** Generates a slug of lower-case words joined by hyphens. Letters of every script are kept. */
  slug({ from, prefix = '', random = from ? 0 : 8 }: SlugOptions = {}): Generator<string> {
    return (object: Readonly<Record<string, string | number | null | undefined>>) => {
      const source = from === undefined ? '' : String(object[from] ?? '');
      return slugify(`${prefix} ${source} ${randomText(random)}`) || randomText(8);
    };
  },
};
