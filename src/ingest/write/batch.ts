import { createHash, randomUUID } from 'node:crypto';
import { invalidData, type Storage } from '../../lake/index.js';
import type { Entity } from '../contract/entity.js';
import { isUnchanged, type Input } from '../inputs.js';
import type { StateChange } from '../state.js';
import { carryOut, JOURNAL_VERSION, readJournal, type Journal } from './journal.js';
import type { Lock } from './lock.js';

/** Holds the lock, the journal and the drafts, while a run lasts. Readers pass over what begins with `_`. */
export const workFolder = ({ sink, declared }: Entity): string =>
  `${sink.accepted}${declared.sink.accepted.format === 'duckdb' ? '.' : '/'}_tenon_ingest`;

export const shortHash = (text: string): string =>
  createHash('sha256').update(text).digest('hex').slice(0, 12);

/** Everything that one run of an entity changes. All of it happens, if need be at the next run, or none. */
export class Batch {
  readonly mark = randomUUID();
  readonly #journal: string;
  /** Each is beside its sink, since a move must not cross storages. */
  readonly #drafts: Readonly<Record<'accepted' | 'rejected', string>>;
  readonly #moves: [string, string][] = [];
  readonly #removals: string[] = [];
  readonly #archives: [Input, string][] = [];
  #inputs: readonly Input[] = [];
  #state: StateChange | undefined;
  /** From then on the drafts may be needed. */
  #isWritten = false;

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

  /** Finishes or undoes what a run that did not end has left. True if it finished one. */
  async recover(hasMark: (mark: string) => Promise<boolean>): Promise<boolean> {
    const journal = await readJournal(this.storage, this.#journal);
    const isCommitted =
      journal !== undefined && (journal.mark === undefined || (await hasMark(journal.mark)));
    if (isCommitted) await carryOut(this.storage, journal);
    await this.#clear();
    return isCommitted;
  }

  /** `write` gets an empty local folder, and gives each file that it made with the location that it is for. */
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

  /** The files that were read, none of which may have changed by the commit, and what the state is to say of them. */
  record(inputs: readonly Input[], state: StateChange | undefined): void {
    this.#inputs = inputs;
    this.#state = state;
  }

  /** For a sink that is about to commit under the mark. */
  async announce(): Promise<void> {
    await this.#write(this.mark);
  }

  async finish(): Promise<void> {
    await carryOut(
      this.storage,
      this.#isWritten ? this.#contents(this.mark) : await this.#write(undefined),
    );
    await this.#clear();
  }

  /** After a failure. If it is unknown whether the rows were committed, the next run finds out. */
  async abandon(): Promise<void> {
    const isOurs = await this.lock.confirm().then(
      () => true,
      () => false,
    );
    if (isOurs && !this.#isWritten) await this.#clear();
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

  async #write(mark: string | undefined): Promise<Journal> {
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
    this.#isWritten = true;
    await this.storage.write(this.#journal, JSON.stringify(journal));
    return journal;
  }

  async #clear(): Promise<void> {
    for (const location of [this.#journal, ...Object.values(this.#drafts)]) {
      await this.storage.remove(location);
    }
  }
}
