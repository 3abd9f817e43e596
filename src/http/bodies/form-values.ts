import { isUtf8 } from 'node:buffer';
import { BadRequestError, decodeText, EncodingError, HttpError } from '../../core/index.js';

export const MAX_FORM_FIELDS = 1000;

/** The fields of a form. A repeated name makes a list. */
export class FormValues {
  readonly values = Object.create(null) as Record<string, unknown>;

  static tooMany(): HttpError {
    return new HttpError(413, `A form may have at most ${MAX_FORM_FIELDS} fields.`, {
      code: 'BODY_TOO_LARGE',
    });
  }

  add(name: string, value: unknown): void {
    // Many clients mark a list as `tags[]`.
    const key = name.endsWith('[]') ? name.slice(0, -2) : name;
    if (key === '__proto__') return;
    const earlier = this.values[key];
    if (Array.isArray(earlier)) earlier.push(value);
    else this.values[key] = earlier === undefined ? value : [earlier, value];
  }
}

/**
 * Decodes a name or a value. `URLSearchParams` would silently turn the bytes of any charset but
 * UTF-8 into replacement characters.
 */
function unescape(text: string, charset: string | undefined): string {
  const bytes = Buffer.from(
    text
      .replaceAll('+', ' ')
      .replace(/%([\da-f]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16))),
    'latin1',
  );
  try {
    // Unlike in a file, a zero or a byte-order mark in a value is one of its characters.
    const isPlain = charset === undefined ? isUtf8(bytes) : bytes.includes(0);
    return isPlain ? bytes.toString() : decodeText(bytes, charset);
  } catch (cause) {
    if (!(cause instanceof EncodingError)) throw cause;
    throw new BadRequestError(
      `The form ${cause.message}. Send UTF-8, or name the charset in Content-Type.`,
      { cause, code: 'MALFORMED_BODY' },
    );
  }
}

export function parseForm(bytes: Buffer, charset: string | undefined): FormValues {
  const pairs = bytes.toString('latin1').split('&', MAX_FORM_FIELDS + 1);
  if (pairs.length > MAX_FORM_FIELDS) throw FormValues.tooMany();
  const form = new FormValues();
  for (const pair of pairs.filter(Boolean)) {
    const [name = ''] = pair.split('=', 1);
    form.add(unescape(name, charset), unescape(pair.slice(name.length + 1), charset));
  }
  return form;
}
