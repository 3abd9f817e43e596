// The journal lists what is left to do once a run's rows are committed. It is written before the
// commit, and each of its steps is safe to repeat.
import { checkFormat } from '../../core/index.js';
import type { Storage } from '../../lake/index.js';
import { isUnchanged, type Input } from '../inputs.js';
import { recordFiles, type StateChange } from '../state.js';

export const JOURNAL_VERSION = 1;

export interface Journal {
  readonly version: number;
  /**
   * A journal with a mark counts only if the sink has that mark. Without a mark, writing the
   * journal is the commit.
   */
  readonly mark: string | undefined;
  readonly moves: readonly (readonly [draft: string, location: string])[];
  readonly removals: readonly string[];
  readonly archives: readonly (readonly [input: Input, location: string])[];
  readonly state: StateChange | undefined;
}

export async function readJournal(
  storage: Storage,
  location: string,
): Promise<Journal | undefined> {
  const content = await storage.read(location);
  const journal = content && (JSON.parse(content.toString()) as Journal);
  checkFormat(`The journal ${location}`, journal?.version, JOURNAL_VERSION);
  return journal;
}

export async function carryOut(
  storage: Storage,
  { moves, removals, archives, state }: Journal,
): Promise<void> {
  for (const [draft, location] of moves) {
    if (await storage.stat(draft)) await storage.move(draft, location);
  }
  for (const location of removals) await storage.remove(location);
  if (state) await recordFiles(storage, state);
  // A new file may have come under the same name.
  for (const [input, location] of archives) {
    if (await isUnchanged(storage, input)) await storage.move(input.location, location);
  }
}
