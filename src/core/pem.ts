import { readFileSync } from 'node:fs';
import { decodeText } from './decode-text.js';

/** PEM text as it is, or from the file that it names. An error never repeats it, since it may be a key. */
export function readPem(given: string | undefined): string {
  // An environment variable often has its line breaks written as \n.
  if (given?.includes('-----BEGIN')) return given.replaceAll('\\n', '\n');
  try {
    return decodeText(readFileSync(given ?? ''));
  } catch (error) {
    // eslint-disable-next-line preserve-caught-error -- its message has the value
    throw new Error(
      `it is neither PEM text nor a file that can be read (${(error as NodeJS.ErrnoException).code ?? 'not text'})`,
    );
  }
}
