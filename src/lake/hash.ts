import { createHash } from 'node:crypto';
import { toJson } from '../core/index.js';

/** Hashes the ids that users choose. Only their hashes become the names of folders and marks. */
export const hashOf = (...parts: unknown[]): string =>
  createHash('sha256').update(toJson(parts)).digest('hex').slice(0, 32);
