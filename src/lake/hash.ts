import { createHash } from 'node:crypto';
import { toJson } from '../core/index.js';

/** Users' ids become names of folders and marks only through this. */
export const hashOf = (...parts: unknown[]): string =>
  createHash('sha256').update(toJson(parts)).digest('hex').slice(0, 32);
