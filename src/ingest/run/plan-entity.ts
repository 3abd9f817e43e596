import { TenonError } from '../../core/index.js';
import type { Storage } from '../../lake/index.js';
import { isMerge, type Entity } from '../contract/entity.js';
import { uriOf } from '../contract/locations.js';
import { findInputs, searchOf, type Input, type Search } from '../inputs.js';
import type { ReadFile } from '../report/file-report.js';
import {
  readState,
  recordOf,
  skipReason,
  stateLocation,
  withMovedFiles,
  type SkipReason,
  type StateChange,
} from '../state.js';
import { shortHash } from '../write/batch.js';

/** Which of an entity's files a run would read. */
export interface Selection {
  readonly search: Search;
  readonly inputs: readonly Input[];
  readonly pending: readonly Input[];
  readonly skipped: readonly (readonly [Input, SkipReason])[];
}

/** Returns a hash that changes whenever the entity's declaration or its columns do. */
const digestOf = ({ declared, columns }: Entity): string =>
  shortHash(
    JSON.stringify([declared, columns.map(({ selector, typeName }) => [selector, typeName])]),
  );

export async function selectInputs(
  storage: Storage,
  entity: Entity,
  isFullRefresh: boolean,
): Promise<Selection> {
  if (isFullRefresh && entity.sink.archive !== undefined) {
    throw new TenonError(
      'TENON_INVALID_CONTRACT',
      `${entity.id} moves its files to an archive, so a full refresh would lose their rows.`,
      'Leave it out with --entities.',
    );
  }
  const search = await searchOf(storage, entity);
  const inputs = await findInputs(storage, entity, search);
  if (
    isFullRefresh &&
    isMerge(entity) &&
    entity.declared.incremental_mode === 'file' &&
    inputs.length > 1
  ) {
    throw new TenonError(
      'TENON_INVALID_CONTRACT',
      `${entity.id} merges its files, and in one run the first row with a key wins. A full refresh would bring back old values.`,
      'Leave it out with --entities, or ingest its files one at a time into a new table.',
    );
  }
  const usesState = entity.declared.incremental_mode === 'file' && !isFullRefresh;
  const state = usesState
    ? await readState(storage, stateLocation(entity, search), entity.declared.name)
    : undefined;
  const digest = digestOf(entity);
  const known = state && withMovedFiles(state, inputs);
  const reasons = inputs.map((input) => [input, skipReason(input, known, entity, digest)] as const);
  return {
    search,
    inputs,
    pending: reasons.flatMap(([input, reason]) => (reason ? [] : input)),
    skipped: reasons.filter((entry): entry is [Input, SkipReason] => entry[1] !== undefined),
  };
}

/**
 * Returns what a run adds to the state. A file that aborts a run is not recorded, so each run stops
 * at it until it is corrected.
 */
export function stateChange(
  files: readonly ReadFile[],
  entity: Entity,
  search: Search,
  forgetsOthers: boolean,
): StateChange | undefined {
  const settled = files.filter(({ verdict }) =>
    verdict ? !verdict.isAborted : entity.severity !== 'abort',
  );
  if (entity.declared.incremental_mode !== 'file' || settled.length === 0) return undefined;
  const digest = digestOf(entity);
  const records = settled.map(
    ({ input, verdict }) =>
      [uriOf(input.location), recordOf(input, verdict ? undefined : digest)] as const,
  );
  return {
    location: stateLocation(entity, search),
    entity: entity.declared.name,
    files: Object.fromEntries(records),
    forgetsOthers,
  };
}
