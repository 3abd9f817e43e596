import { TenonError } from './tenon-error.js';

/** Refuses what a later version has stored, which this one could misread. `found` is a number or its text. */
export function checkFormat(what: string, found: unknown, known: number): void {
  if (Number(found) > known) {
    throw new TenonError(
      'TENON_NEWER_FORMAT',
      `${what} has format version ${Number(found)}, and this Tenon reads up to ${known}.`,
      'Upgrade Tenon.',
    );
  }
}
