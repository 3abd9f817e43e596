// A writer need not cluster its files, but it must record statistics for the clustering columns.
import { schemaMismatch } from '../../errors.js';
import type { LogState } from './actions.js';
import { physicalName } from './column-mapping.js';
import type { Definition } from './definition.js';
import { refuse } from './features.js';

/** Returns each clustering column as the physical names that lead to it. */
function clusteringPaths({ domains }: LogState): string[][] {
  const domain = domains.get('delta.clustering');
  if (!domain || domain.removed) return [];
  const { clusteringColumns = [] } = JSON.parse(domain.configuration) as {
    clusteringColumns?: (string | string[])[];
  };
  return clusteringColumns.map((path) => [path].flat());
}

/** Returns the physical names of the columns that the table is clustered by. */
export const clusteringColumns = (state: LogState): string[] => clusteringPaths(state).flat();

/** Throws if a table with the next definition could not keep its clustering. */
export function checkClustering(location: string, state: LogState, next: Definition): void {
  const paths = clusteringPaths(state);
  if (paths.some(({ length }) => length > 1)) {
    refuse(location, ['clustering by a field inside a struct'], 'write to it');
  }
  const names = next.schema.fields.map((field) => physicalName(field, next.mapping));
  const isKept = paths.flat().every((name) => names.includes(name));
  if (paths.length > 0 && (!isKept || next.partitionFields.length > 0)) {
    throw schemaMismatch(
      `${location} uses clustering, so it must keep its clustering columns and cannot be partitioned.`,
      'Keep those columns, or change the clustering with the engine that set it.',
    );
  }
}
