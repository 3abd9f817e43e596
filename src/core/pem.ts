import { readFileSync } from 'node:fs';
import { decodeText } from './decode-text.js';

/**
 * Returns PEM text as it is, or reads it from the file at that path. An error never repeats the
 * argument, since it may be a key.
 */
export function readPem(pemOrPath: string | undefined): string {
  // An environment variable often has its line breaks written as \n.
  if (pemOrPath?.includes('-----BEGIN')) return pemOrPath.replaceAll('\\n', '\n');
  try {
    return decodeText(readFileSync(pemOrPath ?? ''));
  } catch (error) {
    const reason = (error as NodeJS.ErrnoException).code ?? 'not text';
    // eslint-disable-next-line preserve-caught-error -- the cause's message repeats the argument
    throw new Error(`it is neither PEM text nor a file that can be read (${reason})`);
  }
}
