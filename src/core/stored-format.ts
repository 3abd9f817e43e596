import { TenonError } from './tenon-error.js';

/**
 * Throws if data was stored in a later format, which this version could misread. `found` is the
 * stored format version, as a number or as text.
 */
export function checkFormat(what: string, found: unknown, known: number): void {
  if (Number(found) > known) {
    throw new TenonError(
      'TENON_NEWER_FORMAT',
      `${what} has format version ${Number(found)}, and this Tenon reads up to ${known}.`,
      'Upgrade Tenon.',
    );
  }
}
