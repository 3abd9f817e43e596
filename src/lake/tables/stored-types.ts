// What Delta and Iceberg share in storing the column types that they lack.
import { Types, type ColumnType } from '../engine/column-type.js';

/** Returns the nearest type that both formats have, for a type that is not nested. */
export function storedLeafType(leaf: ColumnType): ColumnType {
  switch (leaf.kind) {
    case 'datetime':
      return Types.datetime({ timeZone: leaf.timeZone === null ? null : 'UTC' });
    case 'duration':
      return Types.int64;
    case 'enum':
    case 'categorical':
    case 'time':
      return Types.string;
    default:
      return leaf;
  }
}

/**
 * Returns the JSON by which a table's metadata remembers original types. A duration is stored as a
 * count of microseconds, whatever unit it was read in.
 */
export const originalTypeJson = (types: ColumnType | Record<number, ColumnType>): string =>
  JSON.stringify(types, (_, value: unknown) =>
    (value as Partial<ColumnType> | null)?.kind === 'duration' ? Types.duration() : value,
  );
