import { messageOf } from '../../../core/index.js';
import type { MetadataFiles, RecordReading } from '../../engine/metadata-files.js';
import { invalidTable } from '../../errors.js';
import { mapConcurrently } from '../../storage/map-concurrently.js';
import type { Storage } from '../../storage/storage.js';
import type { TableVersion, TimeTravel } from '../table-format.js';
import { decodePath, LogState, type Action } from './actions.js';

const COMMIT = /^(\d{20})\.json$/;
const CHECKPOINT =
  /^(\d{20})\.checkpoint\.(?:parquet|\d{10}\.(\d{10})\.parquet|([\w-]{36})\.(?:json|parquet))$/;
const RESTORE = 'Restore the log from a backup.';

/**
 * Commits are read this many at a time, so that actions which later ones cancel need not all be in
 * memory.
 */
const COMMITS_PER_BATCH = 100;
const NEWLINE = 0x0a;

const CHECKPOINT_READING: RecordReading = {
  asText: [
    ['add', 'stats_parsed'],
    ['txn', 'version'],
  ],
  omitted: [
    ['add', 'partitionValues_parsed'],
    ['remove', 'partitionValues_parsed'],
    ['remove', 'stats_parsed'],
    ['remove', 'stats'],
  ],
};

function parseAction(line: string): Action {
  const action = (JSON.parse(line) as Action | null) ?? {};
  for (const file of [action.add, action.remove]) {
    if (file && typeof file.path !== 'string') throw new Error('It names a file with no path.');
  }
  if (!action.txn) return action;
  // JSON.parse would round a version of 64 bits, so it is taken from the text.
  const version = /"version"\s*:\s*(-?\d+)/.exec(line)?.[1] ?? action.txn.version;
  return { txn: { ...action.txn, version } };
}

/** A checkpoint may have each file's statistics twice, and one copy is enough. */
const withOneCopyOfStatistics = (action: Action): Action =>
  action.add?.stats && action.add.stats_parsed
    ? { add: { ...action.add, stats_parsed: null } }
    : action;

export const logFolder = (location: string): string => `${location}/_delta_log`;
export const logFile = (location: string, version: number, ending: string): string =>
  `${logFolder(location)}/${String(version).padStart(20, '0')}.${ending}`;

export interface Checkpoint {
  readonly version: number;
  readonly names: readonly string[];
}

/** Stands for the empty state before the first commit. */
const NO_CHECKPOINT: Checkpoint = { version: -1, names: [] };

/** Lists the checkpoints, the latest first. One in several parts counts only if all are there. */
function checkpointsIn(names: readonly string[]): Checkpoint[] {
  const groups = new Map<string, { version: number; parts: number; names: string[] }>();
  for (const name of names) {
    const [, version, parts = '1', id = ''] = CHECKPOINT.exec(name) ?? [];
    if (version === undefined) continue;
    const key = version + parts + id;
    const group = groups.get(key) ?? { version: Number(version), parts: Number(parts), names: [] };
    groups.set(key, group);
    group.names.push(name);
  }
  return [...groups.values()]
    .filter((group) => group.names.length === group.parts)
    .sort((a, b) => b.version - a.version);
}

/** One listing of a table's log. */
export class DeltaLog {
  /** The versions that have a commit file, in ascending order. */
  readonly commits: readonly number[];
  /** The complete checkpoints, the latest first. */
  readonly checkpoints: readonly Checkpoint[];

  private constructor(
    private readonly storage: Storage,
    readonly location: string,
    names: readonly string[],
  ) {
    this.commits = names
      .flatMap((name) => (COMMIT.test(name) ? Number(name.slice(0, 20)) : []))
      .sort((a, b) => a - b);
    this.checkpoints = checkpointsIn(names);
  }

  static async list(storage: Storage, location: string): Promise<DeltaLog> {
    return new DeltaLog(storage, location, await storage.list(logFolder(location)));
  }

  /** The latest version, or -1 if there is no table. */
  get latest(): number {
    return Math.max(this.commits.at(-1) ?? -1, this.checkpoints[0]?.version ?? -1);
  }

  async commit(version: number): Promise<Action[]> {
    return this.#readActions(logFile(this.location, version, 'json'));
  }

  async describe(version: number): Promise<TableVersion & { readonly actions: readonly Action[] }> {
    const actions = await this.commit(version);
    const {
      inCommitTimestamp,
      timestamp,
      operation,
      operationMetrics = {},
    } = actions.find(({ commitInfo }) => commitInfo)?.commitInfo ?? {};
    // A file's own time is the last resort, since a copy of the table has other ones.
    const time =
      inCommitTimestamp ??
      timestamp ??
      (await this.storage.stat(logFile(this.location, version, 'json')))?.modified;
    return {
      version,
      timestamp: new Date(time ?? 0),
      operation,
      metrics: operationMetrics,
      actions,
    };
  }

  async versionFor({ version, at }: TimeTravel): Promise<number> {
    if (at !== undefined) return this.#versionAt(at);
    if (version === undefined) return this.latest;
    if (Number.isInteger(version) && version >= 0 && version <= this.latest) return version;
    throw invalidTable(
      `${this.location} has no version ${version}.`,
      `Its latest is ${this.latest}.`,
    );
  }

  async #versionAt(time: Date): Promise<number> {
    for (const version of this.commits.toReversed()) {
      if ((await this.describe(version)).timestamp <= time) return version;
    }
    throw invalidTable(
      `${this.location} has no version from ${JSON.stringify(time)} or before.`,
      'Its history lists those that it has.',
    );
  }

  /** Replays the log up to a version, from the latest checkpoint that can be read. */
  async stateAt(version: number, metadataFiles: MetadataFiles): Promise<LogState> {
    const checkpoints = this.checkpoints.filter((checkpoint) => checkpoint.version <= version);
    let fault: unknown;
    for (const start of [...checkpoints, NO_CHECKPOINT]) {
      if (start.version < version && !(await this.#hasCommit(start.version + 1))) break;
      let state: LogState;
      try {
        state = await this.#stateOf(start, metadataFiles);
      } catch (error) {
        // An earlier checkpoint, or the commits alone, give the same state.
        fault ??= error;
        continue;
      }
      await this.#applyCommits(state, start.version + 1, version);
      return state;
    }
    if (fault) {
      throw invalidTable(
        `${this.location} has a checkpoint that cannot be read: ${messageOf(fault)}`,
        RESTORE,
        fault,
      );
    }
    throw invalidTable(
      `The log of ${this.location} no longer has the commits that lead to version ${version}.`,
      `Read a later version. If it is the latest: ${RESTORE}`,
    );
  }

  /**
   * A listing can miss a commit that is made while it runs, so an unlisted one is looked up by
   * name.
   */
  async #hasCommit(version: number): Promise<boolean> {
    if (this.commits.includes(version)) return true;
    return (await this.storage.stat(logFile(this.location, version, 'json'))) !== undefined;
  }

  async #stateOf(checkpoint: Checkpoint, metadataFiles: MetadataFiles): Promise<LogState> {
    const state = new LogState();
    if (checkpoint === NO_CHECKPOINT) return state;
    await this.readCheckpoint(checkpoint, metadataFiles, (actions) => state.apply(actions));
    if (!state.protocol || !state.metadata) throw new Error('It has no protocol or no metadata.');
    return state;
  }

  async #applyCommits(state: LogState, first: number, last: number): Promise<void> {
    for (let start = first; start <= last; start += COMMITS_PER_BATCH) {
      const length = Math.min(COMMITS_PER_BATCH, last - start + 1);
      const versions = Array.from({ length }, (_, offset) => start + offset);
      const commits = await mapConcurrently(versions, (version) => this.commit(version));
      for (const actions of commits) state.apply(actions);
    }
  }

  /**
   * Passes all the checkpoint's actions to `take`, in batches. Returns the names of its sidecar
   * files.
   */
  async readCheckpoint(
    { names }: Checkpoint,
    metadataFiles: MetadataFiles,
    take: (actions: readonly Action[]) => void,
  ): Promise<string[]> {
    const sidecars: string[] = [];
    const takeBatch = (actions: readonly Action[]): void => {
      for (const { sidecar } of actions) {
        if (sidecar) sidecars.push(decodePath(sidecar.path).replace(/.*\//, ''));
      }
      take(actions.map(withOneCopyOfStatistics));
    };
    const read = async (name: string): Promise<void> => {
      const file = `${logFolder(this.location)}/${name}`;
      if (name.endsWith('.json')) takeBatch(await this.#readActions(file));
      else await metadataFiles.readRecords(file, CHECKPOINT_READING, takeBatch);
    };
    for (const name of names) await read(name);
    for (const name of [...sidecars]) await read(`_sidecars/${name}`);
    return sidecars;
  }

  async #readActions(file: string): Promise<Action[]> {
    const bytes = await this.storage.read(file);
    if (!bytes) throw invalidTable(`${file} is missing from the table's log.`, RESTORE);
    try {
      // The file is decoded line by line, since one commit can be longer than the longest string.
      const actions: Action[] = [];
      for (let start = 0; start < bytes.length;) {
        const lineEnd = bytes.indexOf(NEWLINE, start);
        const end = lineEnd < 0 ? bytes.length : lineEnd;
        const line = bytes.toString('utf8', start, end);
        if (line.trim() !== '') actions.push(parseAction(line));
        start = end + 1;
      }
      if (actions.length === 0) throw new Error('It is empty.');
      return actions;
    } catch (cause) {
      throw invalidTable(`${file} is damaged: ${messageOf(cause)}`, RESTORE, cause);
    }
  }
}
