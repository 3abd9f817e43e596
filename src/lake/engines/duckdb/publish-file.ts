import { stat } from 'node:fs/promises';
import { join } from 'node:path';
import type { Written } from '../../engine/write-report.js';
import { parentOf, type Storage } from '../../storage/storage.js';

/** Lets `write` make a local file, and then puts that file at `location` in one step. `write` resolves to the count of rows. */
export function publishFile(
  storage: Storage,
  location: string,
  write: (path: string) => Promise<number>,
): Promise<Written> {
  return storage.stage(parentOf(location), async (staging) => {
    const staged = join(staging, 'file.tmp');
    const rows = await write(staged);
    const { size } = await stat(staged);
    await storage.publish(staged, location);
    return { location, rows, files: 1, bytes: size };
  });
}
