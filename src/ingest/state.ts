import { checkFormat, decodeText, isRecord, TenonError } from '../core/index.js';
import type { Storage } from '../lake/index.js';
import type { Entity } from './contract/entity.js';
import { uriOf } from './contract/locations.js';
import type { Input, Search } from './inputs.js';

const VERSION = 2;

export interface RecordedFile {
  readonly processed_at: string;
  readonly size: number | null;
  readonly mtime: string | null;
  /** No row of it was taken, under the contract with this digest. */
  readonly refused_by?: string;
}

/** Which files an entity has ingested, by their URIs. Floe reads and writes the same. */
export interface IngestState {
  readonly schema: string;
  readonly entity: string;
  readonly updated_at: string | null;
  readonly files: Readonly<Record<string, RecordedFile>>;
  /** Floe's, for the files that one of its runs is reading. */
  readonly claims: Readonly<Record<string, { readonly expires_at: string }>>;
}

export interface StateChange {
  readonly location: string;
  readonly entity: string;
  readonly files: IngestState['files'];
  readonly forgetsOthers: boolean;
}

export const stateLocation = (entity: Entity, { folder }: Search): string =>
  entity.statePath ?? `${folder}/.floe/state/${entity.folder}/state.json`;

function parsed(content: Buffer): unknown {
  try {
    return JSON.parse(decodeText(content));
  } catch {
    return undefined;
  }
}

/** Undefined if there is none. One that cannot be used is an error, since to start again would double rows. */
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
  const state = parsed(content);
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
  checkFormat(`The state in ${location}`, version, VERSION);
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
    schema: `floe.state.file-ingest.v${VERSION}`,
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

/** The state with the files that it knows by another path, as after their folder was renamed: by name, size and time. */
export function withMoved(state: IngestState, inputs: readonly Input[]): IngestState {
  const signature = (uri: string, { size, mtime }: RecordedFile): string =>
    `${uri.slice(uri.lastIndexOf('/'))} ${String(size)} ${Date.parse(mtime ?? '')}`;
  const present = new Set(inputs.map(({ location }) => uriOf(location)));
  // An object's time is only to the second, and its key does not depend on who reads it.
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

/** Undefined for a file that is to be read. One that was refused whole gets another try when it or the contract changes. */
export function skipReason(
  input: Input,
  state: IngestState | undefined,
  { declared }: Entity,
  digest: string,
): SkipReason | undefined {
  const uri = uriOf(input.location);
  const known = state?.files[uri];
  if (!known) {
    return Date.parse(state?.claims[uri]?.expires_at ?? '') > Date.now()
      ? 'active_claim'
      : undefined;
  }
  const isSame =
    known.size === input.size && Math.abs(Date.parse(known.mtime ?? '') - input.modified) <= 1;
  if (known.refused_by !== undefined) {
    return isSame && known.refused_by === digest ? 'already_ingested' : undefined;
  }
  if (isSame) return 'already_ingested';
  return declared.state?.changed_files === 'ingest' ? undefined : 'already_ingested_changed';
}
