import { checkFormat, decodeText, isRecord, TenonError } from '../core/index.js';
import type { Storage } from '../lake/index.js';
import type { Entity } from './contract/entity.js';
import { uriOf } from './contract/locations.js';
import type { Input, Search } from './inputs.js';

const STATE_VERSION = 2;

export interface RecordedFile {
  readonly processed_at: string;
  readonly size: number | null;
  readonly mtime: string | null;
  /** If the whole file was rejected, this is the digest of the contract that rejected it. */
  readonly refused_by?: string;
}

/** The files that an entity has ingested, by URI. Floe reads and writes the same format. */
export interface IngestState {
  readonly schema: string;
  readonly entity: string;
  readonly updated_at: string | null;
  readonly files: Readonly<Record<string, RecordedFile>>;
  /** The files that a run of Floe is reading. Tenon makes no claims. */
  readonly claims: Readonly<Record<string, { readonly expires_at: string }>>;
}

/** What a run adds to an entity's state. The journal stores it as it is. */
export interface StateChange {
  readonly location: string;
  readonly entity: string;
  readonly files: IngestState['files'];
  /** Whether `files` replaces the earlier records, as after a full refresh. */
  readonly forgetsOthers: boolean;
}

export const stateLocation = (entity: Entity, { folder }: Search): string =>
  entity.statePath ?? `${folder}/.floe/state/${entity.folder}/state.json`;

function tryParseJson(content: Buffer): unknown {
  try {
    return JSON.parse(decodeText(content));
  } catch {
    return undefined;
  }
}

/**
 * Reads an entity's state, or returns undefined if there is none. An unusable state is an error,
 * since starting again would duplicate rows.
 */
export async function readState(
  storage: Storage,
  location: string,
  entity: string,
): Promise<IngestState | undefined> {
  const content = await storage.read(location);
  if (!content) return undefined;
  const refuse = (predicate: string, fix: string): never => {
    throw new TenonError('TENON_INVALID_CONTRACT', `The state in ${location} ${predicate}.`, fix);
  };
  const state = tryParseJson(content);
  if (!isRecord(state) || typeof state.schema !== 'string' || !isRecord(state.files ?? {})) {
    return refuse(
      'is damaged',
      'Restore it, or ingest every file again after "tenon ingest state reset".',
    );
  }
  const [, version] = /^floe\.state\.file-ingest\.v(\d+)$/.exec(state.schema) ?? [];
  if (version === undefined) {
    refuse(`has the unknown format ${state.schema}`, 'Give the entity a state.path of its own.');
  }
  checkFormat(`The state in ${location}`, version, STATE_VERSION);
  if (state.entity !== entity) {
    refuse(
      `is that of ${JSON.stringify(state.entity)}`,
      'Give each entity a state.path of its own.',
    );
  }
  return { files: {}, claims: {}, ...state } as IngestState;
}

export async function recordFiles(
  storage: Storage,
  { location, entity, files, forgetsOthers }: StateChange,
): Promise<void> {
  const earlier = forgetsOthers ? undefined : await readState(storage, location, entity);
  const state: IngestState = {
    schema: `floe.state.file-ingest.v${STATE_VERSION}`,
    entity,
    updated_at: new Date().toISOString(),
    files: { ...earlier?.files, ...files },
    claims: earlier?.claims ?? {},
  };
  await storage.write(location, `${JSON.stringify(state, null, 2)}\n`);
}

export const recordOf = (
  { size, modified }: Input,
  refusedBy: string | undefined,
): RecordedFile => ({
  processed_at: new Date().toISOString(),
  size,
  mtime: new Date(Math.floor(modified)).toISOString(),
  refused_by: refusedBy,
});

/**
 * Adds the files that the state knows by another path, as after their folder was renamed. They are
 * recognised by name, size and modification time.
 */
export function withMovedFiles(state: IngestState, inputs: readonly Input[]): IngestState {
  const signature = (uri: string, { size, mtime }: RecordedFile): string =>
    `${uri.slice(uri.lastIndexOf('/'))} ${String(size)} ${Date.parse(mtime ?? '')}`;
  const present = new Set(inputs.map(({ location }) => uriOf(location)));
  // Only local files are matched. In an object store, a time is only exact to the second, and a key
  // does not depend on who reads it.
  const gone = Object.entries(state.files).filter(
    ([uri]) => uri.startsWith('local:') && !present.has(uri),
  );
  const records = new Map(gone.map(([uri, record]) => [signature(uri, record), record]));
  const moved = inputs.flatMap((input) => {
    const record = records.get(signature(input.location, recordOf(input, undefined)));
    return record ? [[uriOf(input.location), record] as const] : [];
  });
  return { ...state, files: { ...Object.fromEntries(moved), ...state.files } };
}

export type SkipReason = 'already_ingested' | 'already_ingested_changed' | 'active_claim';

/**
 * Returns why a file is skipped, or undefined if it is to be read. A file that was rejected whole
 * gets another try when it or the contract changes.
 */
export function skipReason(
  input: Input,
  state: IngestState | undefined,
  { declared }: Entity,
  digest: string,
): SkipReason | undefined {
  const uri = uriOf(input.location);
  const record = state?.files[uri];
  if (!record) {
    const claimedUntil = Date.parse(state?.claims[uri]?.expires_at ?? '');
    return claimedUntil > Date.now() ? 'active_claim' : undefined;
  }
  const isSame =
    record.size === input.size && Math.abs(Date.parse(record.mtime ?? '') - input.modified) <= 1;
  if (record.refused_by !== undefined) {
    return isSame && record.refused_by === digest ? 'already_ingested' : undefined;
  }
  if (isSame) return 'already_ingested';
  return declared.state?.changed_files === 'ingest' ? undefined : 'already_ingested_changed';
}
