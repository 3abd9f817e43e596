import { createHash, randomUUID } from 'node:crypto';
import { invalidData, type Storage } from '../../lake/index.js';
import type { Entity } from '../contract/entity.js';
import { isUnchanged, type Input } from '../inputs.js';
import type { StateChange } from '../state.js';
import { carryOut, JOURNAL_VERSION, readJournal, type Journal } from './journal.js';
import type { Lock } from './lock.js';

/**
 * Returns the folder that holds the lock, the journal and the drafts while a run lasts. Readers
 * skip names that begin with `_`.
 */
export function workFolder({ sink, declared }: Entity): string {
  const isFile = declared.sink.accepted.format === 'duckdb';
  return isFile ? `${sink.accepted}._tenon_ingest` : `${sink.accepted}/_tenon_ingest`;
}

export const shortHash = (text: string): string =>
  createHash('sha256').update(text).digest('hex').slice(0, 12);

/**
 * Everything that one run of an entity changes. Either none of it happens or all of it does, if
 * need be at the start of the next run.
 */
export class Batch {
  readonly mark = randomUUID();
  readonly #journal: string;
  /** The folders for drafts. Each is beside its sink, since a move must not cross storages. */
  readonly #drafts: Readonly<Record<'accepted' | 'rejected', string>>;
  readonly #moves: [string, string][] = [];
  readonly #removals: string[] = [];
  readonly #archives: [Input, string][] = [];
  #inputs: readonly Input[] = [];
  #state: StateChange | undefined;
  /** Whether the journal has been written. From then on, the next run may need the drafts. */
  #hasJournal = false;

  constructor(
    private readonly storage: Storage,
    entity: Entity,
    private readonly lock: Lock,
  ) {
    const folder = workFolder(entity);
    const { accepted, rejected } = entity.sink;
    this.#journal = `${folder}/journal.json`;
    this.#drafts = {
      accepted: `${folder}/drafts`,
      rejected:
        rejected === undefined
          ? `${folder}/drafts`
          : `${rejected}/_tenon_ingest_${shortHash(accepted)}`,
    };
  }

  /** Finishes or undoes what an interrupted run has left. Resolves to true if it finished a run. */
  async recover(hasMark: (mark: string) => Promise<boolean>): Promise<boolean> {
    const journal = await readJournal(this.storage, this.#journal);
    const isCommitted =
      journal !== undefined && (journal.mark === undefined || (await hasMark(journal.mark)));
    if (isCommitted) await carryOut(this.storage, journal);
    await this.#clear();
    return isCommitted;
  }

  /**
   * Adds files that appear at the commit. `write` gets an empty local folder, and returns each file
   * that it made there with its final location.
   */
  async draft(
    sink: 'accepted' | 'rejected',
    write: (staging: string) => Promise<(readonly [local: string, location: string])[]>,
  ): Promise<void> {
    const folder = this.#drafts[sink];
    await this.storage.stage(folder, async (staging) => {
      for (const [local, location] of await write(staging)) {
        const draft = `${folder}/${randomUUID()}.tmp`;
        await this.storage.publish(local, draft);
        this.#moves.push([draft, location]);
      }
    });
  }

  remove(location: string): void {
    this.#removals.push(location);
  }

  archive(input: Input, location: string): void {
    this.#archives.push([input, location]);
  }

  /**
   * Records the files that were read, none of which may change before the commit, and what the
   * state is to say about them.
   */
  record(inputs: readonly Input[], state: StateChange | undefined): void {
    this.#inputs = inputs;
    this.#state = state;
  }

  /** Writes the journal. A sink calls this just before it commits under the batch's mark. */
  async announce(): Promise<void> {
    await this.#writeJournal(this.mark);
  }

  async finish(): Promise<void> {
    const journal = this.#hasJournal
      ? this.#contents(this.mark)
      : await this.#writeJournal(undefined);
    await carryOut(this.storage, journal);
    await this.#clear();
  }

  /**
   * Removes the drafts after a failure. If the rows may have been committed, the drafts stay for
   * the next run to decide.
   */
  async abandon(): Promise<void> {
    const isOurs = await this.lock.confirm().then(
      () => true,
      () => false,
    );
    if (isOurs && !this.#hasJournal) await this.#clear();
  }

  #contents(mark: string | undefined): Journal {
    const replaced = new Set(this.#moves.map(([, location]) => location));
    return {
      version: JOURNAL_VERSION,
      mark,
      moves: this.#moves,
      removals: this.#removals.filter((location) => !replaced.has(location)),
      archives: this.#archives,
      state: this.#state,
    };
  }

  async #writeJournal(mark: string | undefined): Promise<Journal> {
    for (const input of this.#inputs) {
      if (!(await isUnchanged(this.storage, input))) {
        throw invalidData(
          `${input.location} has changed while it was read, so nothing was written.`,
          'Run it again. Have files written under another name, and renamed when they are whole.',
        );
      }
    }
    await this.lock.confirm();
    const journal = this.#contents(mark);
    this.#hasJournal = true;
    await this.storage.write(this.#journal, JSON.stringify(journal));
    return journal;
  }

  async #clear(): Promise<void> {
    for (const location of [this.#journal, ...Object.values(this.#drafts)]) {
      await this.storage.remove(location);
    }
  }
}
