// Each process and each Jest suite saves its counters to a file of its own, and the report adds them up.
import { randomUUID } from 'node:crypto';
import { renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { COUNTERS } from './folders.js';

const file = join(COUNTERS, randomUUID());

/** Saves the counters so far, in place of any that this process or suite saved before. */
export function saveCounters() {
  const counters = Object.entries(globalThis.__coverage__ ?? {}).map(([path, { s, f, b }]) => [
    path,
    { s, f, b },
  ]);
  writeFileSync(`${file}.tmp`, JSON.stringify(Object.fromEntries(counters)));
  renameSync(`${file}.tmp`, `${file}.json`);
}
