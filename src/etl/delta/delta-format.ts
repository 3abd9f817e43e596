import { messageOf, type Warnings } from '../../core/index.js';
import type { Storage } from '../storage/storage.js';
import type { TableFormat, TableVersion } from '../tables/table-format.js';
import { LogState } from './actions.js';
import { isCheckpointDue, writeCheckpoint } from './checkpoint.js';
import { actionsFor } from './commit-actions.js';
import { storedType } from './delta-schema.js';
import { snapshotOf, type DeltaSnapshot } from './delta-snapshot.js';
import { DeltaLog, logFile } from './log.js';
import { unusedFiles } from './unused-files.js';

/** Delta Lake, by its protocol. */
export function deltaFormat(storage: Storage, logger: Warnings): TableFormat {
  return {
    async open(location, session, travel = {}) {
      const log = await DeltaLog.list(storage, location);
      if (log.latest < 0) return undefined;
      const version = await log.versionFor(travel);
      return snapshotOf(location, version, await log.stateAt(version, session), storage);
    },

    storedColumns: (columns) =>
      columns.map(({ name, type, nullable }) => ({ name, type: storedType(type), nullable })),

    async commit(location, session, base, change) {
      const { state } = (base as DeltaSnapshot | undefined) ?? { state: new LogState() };
      const version = (base?.version ?? -1) + 1;
      const actions = actionsFor(state, change);
      if (
        !(await storage.create(
          logFile(location, version, 'json'),
          actions.map((action) => `${JSON.stringify(action)}\n`).join(''),
        ))
      )
        return undefined;
      if (isCheckpointDue(state, version))
        await writeCheckpoint(
          location,
          version,
          new LogState().apply(state.actions()).apply(actions),
          session,
          storage,
        ).catch((err: unknown) =>
          logger.warn(
            `Version ${version} of ${location} is committed, but has no checkpoint: ${messageOf(err)}`,
          ),
        );
      return version;
    },

    async history(location, limit) {
      const log = await DeltaLog.list(storage, location);
      const versions: TableVersion[] = [];
      for (const version of log.commits.toReversed().slice(0, limit)) {
        const { actions, ...described } = await log.describe(version);
        versions.push(described);
      }
      return versions;
    },

    unused: (location, snapshot, since) =>
      unusedFiles(location, snapshot as DeltaSnapshot, since, storage),
  };
}
