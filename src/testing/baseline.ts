import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { checkFormat, decodeText, parseTimeSpan, type TimeSpan } from '../core/index.js';

const VERSION = 1;

/** Options of `checkBaseline`. */
export interface BaselineOptions {
  /** How many times the recorded duration it may take. 2 by default. */
  readonly tolerance?: number;
  /** A limit of its own, which also holds for the first run. */
  readonly max?: TimeSpan;
  /** The median of this many counts. 5 by default. */
  readonly runs?: number;
}

async function recordedIn(file: string): Promise<number | undefined> {
  let stored: { version?: unknown; ms?: unknown };
  try {
    stored = Object(JSON.parse(decodeText(await readFile(file)))) as typeof stored;
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
    throw new Error(`${file} cannot be read. Delete it to record a new baseline.`, { cause });
  }
  checkFormat(file, stored.version, VERSION);
  if (stored.version === VERSION && typeof stored.ms === 'number') return stored.ms;
  throw new Error(`${file} is not a baseline. Delete it to record a new one.`);
}

/** Times some work and gives its milliseconds. The first run records them in `file`, and a later one that is much slower rejects. */
export async function checkBaseline(
  file: string,
  work: () => unknown,
  { tolerance = 2, max = Number.MAX_SAFE_INTEGER, runs = 5 }: BaselineOptions = {},
): Promise<number> {
  const most = parseTimeSpan(max, 0);
  if (most === undefined) {
    throw new RangeError('"max" must be milliseconds, or a time such as "2s".');
  }
  const recorded = await recordedIn(file);
  const durations: number[] = [];
  do {
    const start = performance.now();
    await work();
    durations.push(performance.now() - start);
  } while (durations.length < runs);
  const ms = durations.sort((a, b) => a - b)[durations.length >> 1] ?? 0;
  const limit = Math.min(most, (recorded ?? Infinity) * tolerance);
  if (ms > limit) {
    throw new Error(`It took ${ms.toFixed(1)} ms, and ${file} allows ${limit.toFixed(1)} ms.`);
  }
  if (recorded === undefined) {
    await mkdir(dirname(file), { recursive: true });
    await writeFile(file, `${JSON.stringify({ version: VERSION, ms })}\n`);
  }
  return ms;
}
