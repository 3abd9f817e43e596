import type { Warnings } from '../../../core/index.js';
import type { Column } from '../../engine/column-type.js';
import type { Storage } from '../../storage/storage.js';
import type { TableFormat, TableVersion } from '../table-format.js';
import { nextDefinition } from './definition.js';
import { commitDelta } from './delta-commit.js';
import { storedType } from './delta-schema.js';
import { snapshotOf, type DeltaSnapshot } from './delta-snapshot.js';
import { checkKnown } from './features.js';
import { planFiles } from './file-plan.js';
import { expiredLogFiles, logKeptSince } from './log-cleanup.js';
import { DeltaLog } from './log.js';
import { unusedFiles } from './unused-files.js';

const storedColumns = (columns: readonly Column[]): Column[] =>
  columns.map(({ name, type, nullable }) => ({ name, type: storedType(type), nullable }));

/** Reads and writes one Delta Lake table, as the Delta protocol specifies. */
export function deltaFormat(location: string, storage: Storage, logger: Warnings): TableFormat {
  return {
    async open(renderer, travel = {}) {
      const log = await DeltaLog.list(storage, location);
      if (log.latest < 0) return undefined;
      const version = await log.versionFor(travel);
      const state = await log.stateAt(version, renderer.metadataFiles);
      return snapshotOf(location, storage, version, state);
    },

    storedColumns,

    planFiles(renderer, base, layout, kind) {
      const before = (base as DeltaSnapshot | undefined)?.definition;
      return Promise.resolve(
        planFiles(renderer, location, nextDefinition(location, before, layout), kind),
      );
    },

    commit: (renderer, base, change) =>
      commitDelta(
        { location, storage, logger },
        renderer.metadataFiles,
        base as DeltaSnapshot | undefined,
        change,
      ),

    async history(limit) {
      const log = await DeltaLog.list(storage, location);
      const versions: TableVersion[] = [];
      for (const version of log.commits.toReversed().slice(0, limit)) {
        const { actions, ...described } = await log.describe(version);
        versions.push(described);
      }
      return versions;
    },

    async unused({ metadataFiles }, snapshot, plan) {
      const { definition } = snapshot as DeltaSnapshot;
      checkKnown(location, definition.protocol, definition.metadata, 'vacuum it');
      const since = await logKeptSince(location, storage, definition, plan);
      const files = [
        ...(await unusedFiles(location, snapshot as DeltaSnapshot, plan, storage)),
        ...(await expiredLogFiles(definition, { location, storage, metadataFiles, since })),
      ];
      return files.map((file) => ({ ...file, location: `${location}/${file.path}` }));
    },
  };
}
