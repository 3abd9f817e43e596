import { randomBytes } from 'node:crypto';
import { mkdir, rename, rm, writeFile } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';

/**
 * Writes a file so that a reader sees the old content or all of the new, even after a crash.
 * Missing folders are created.
 */
export async function writeAtomically(file: string, content: string | Uint8Array): Promise<void> {
  const uniquePart = randomBytes(6).toString('hex');
  const temporaryFile = join(dirname(file), `.${basename(file).slice(0, 40)}.${uniquePart}.tmp`);
  await mkdir(dirname(file), { recursive: true });
  try {
    await writeFile(temporaryFile, content, { flag: 'wx', flush: true });
    await rename(temporaryFile, file);
  } catch (error) {
    await rm(temporaryFile, { force: true });
    throw error;
  }
}
