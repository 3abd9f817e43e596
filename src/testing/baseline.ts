import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { checkFormat, decodeText, parseTimeSpan, type TimeSpan } from '../core/index.js';

const FORMAT_VERSION = 1;

/** Options of `checkBaseline`. */
export interface BaselineOptions {
  /** How many times longer than the recorded duration the work may take. 2 by default. */
  readonly tolerance?: number;
  /** An absolute time limit, which also holds for the first run. */
  readonly max?: TimeSpan;
  /** How many times the work is run. The median duration counts. 5 by default. */
  readonly runs?: number;
}

async function readBaseline(file: string): Promise<number | undefined> {
  let stored: { version?: unknown; ms?: unknown };
  try {
    stored = Object(JSON.parse(decodeText(await readFile(file)))) as typeof stored;
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
    throw new Error(`${file} cannot be read. Delete it to record a new baseline.`, { cause });
  }
  checkFormat(file, stored.version, FORMAT_VERSION);
  if (stored.version === FORMAT_VERSION && typeof stored.ms === 'number') return stored.ms;
  throw new Error(`${file} is not a baseline. Delete it to record a new one.`);
}

/**
 * Times some work, and returns its duration in milliseconds. The first call records the duration in
 * `file`, and a later call rejects if it is much slower.
 */
export async function checkBaseline(
  file: string,
  work: () => unknown,
  { tolerance = 2, max = Number.MAX_SAFE_INTEGER, runs = 5 }: BaselineOptions = {},
): Promise<number> {
  const maxMs = parseTimeSpan(max, 0);
  if (maxMs === undefined) {
    throw new RangeError('"max" must be milliseconds, or a time such as "2s".');
  }
  const recorded = await readBaseline(file);
  const durations: number[] = [];
  do {
    const start = performance.now();
    await work();
    durations.push(performance.now() - start);
  } while (durations.length < runs);
  durations.sort((a, b) => a - b);
  const ms = durations[Math.floor(durations.length / 2)] ?? 0;
  const limit = Math.min(maxMs, (recorded ?? Infinity) * tolerance);
  if (ms > limit) {
    throw new Error(`It took ${ms.toFixed(1)} ms, and ${file} allows ${limit.toFixed(1)} ms.`);
  }
  if (recorded === undefined) {
    await mkdir(dirname(file), { recursive: true });
    await writeFile(file, `${JSON.stringify({ version: FORMAT_VERSION, ms })}\n`);
  }
  return ms;
}
