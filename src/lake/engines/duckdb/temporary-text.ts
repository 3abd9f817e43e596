import { open } from 'node:fs/promises';
import type { Connection } from './connection.js';

const ITEMS_PER_WRITE = 2000;

/** Writes a temporary file with the text of each item, a few at a time, so that the whole text is never in memory. */
export async function writeTemporaryText<T>(
  connection: Connection,
  items: Iterable<T>,
  textOf: (item: T, index: number) => string,
): Promise<{ path: string; count: number }> {
  const path = await connection.temporaryFile();
  const file = await open(path, 'w');
  let count = 0;
  let pending = '';
  try {
    for (const item of items) {
      pending += textOf(item, count++);
      if (count % ITEMS_PER_WRITE > 0) continue;
      await file.appendFile(pending);
      pending = '';
    }
    await file.appendFile(pending);
  } finally {
    await file.close();
  }
  return { path, count };
}

export const jsonLine = (value: unknown): string => `${JSON.stringify(value)}\n`;
