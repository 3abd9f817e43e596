// A table that lists rowTracking needs an id for every new row, even while delta.enableRowTracking
// is off.
import type { Change } from '../table-format.js';
import type { Add, DomainMetadata, LogState } from './actions.js';
import type { Definition } from './definition.js';
import { supports } from './features.js';
import { flag } from './properties.js';

const DOMAIN = 'delta.rowTracking';

export interface RowTracking {
  /** The members to put into each added file's action. */
  readonly files: readonly Pick<Add, 'baseRowId' | 'defaultRowCommitVersion'>[];
  readonly highWaterMark: DomainMetadata;
  readonly tags: Readonly<Record<string, string>>;
}

/** Assigns ids to a change's new rows. Returns undefined if the table tracks no rows. */
export function trackRows(
  { domains }: LogState,
  { protocol, metadata }: Definition,
  version: number,
  { added, effect }: Change,
): RowTracking | undefined {
  if (!supports(protocol, 'rowTracking') || flag(metadata, 'rowTrackingSuspended')) {
    return undefined;
  }
  const domain = domains.get(DOMAIN);
  const recorded = JSON.parse(domain && !domain.removed ? domain.configuration : '{}') as {
    rowIdHighWaterMark?: number;
  };
  let lastId = recorded.rowIdHighWaterMark ?? -1;
  const files = added.map(({ rows }) => {
    const baseRowId = lastId + 1;
    lastId += rows;
    return { baseRowId, defaultRowCommitVersion: version };
  });
  const configuration = JSON.stringify({ rowIdHighWaterMark: lastId });
  return {
    files,
    highWaterMark: { domain: DOMAIN, configuration, removed: false },
    tags: { 'delta.rowTracking.preserved': String(effect === 'adds') },
  };
}
