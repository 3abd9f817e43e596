import { hasField, isNamed, type Column } from '../../engine/column-type.js';
import type { StoredColumn } from '../../engine/session.js';
import type { Renderer } from '../../frames/renderer.js';
import { mapConcurrently } from '../../storage/map-concurrently.js';
import { scanProjected } from '../projected-scan.js';
import type { NumberedFile } from '../table-format.js';
import { physicalName, tableField } from './column-mapping.js';
import type { DefinedTable, Definition } from './definition.js';
import { readDeletionVector } from './deletion-vectors.js';
import type { DeltaFile } from './delta-file.js';
import { hasNestedVoid, storedType, typeOf } from './delta-schema.js';
import { findFile } from './file-locations.js';

const NO_ROWS = [] as const;

/**
 * Checks whether each file's footer must be read to find its fields. Otherwise the engine can find
 * them by name.
 */
function needsFooters({ schema, mapping }: Definition): boolean {
  const hasStruct = schema.fields.some(({ type }) => hasField(typeOf(type), () => true));
  return mapping === 'id' || (mapping === 'name' && hasStruct) || hasNestedVoid(schema);
}

function storedColumn(
  { schema, mapping }: Definition,
  column: Column,
  index: number,
): StoredColumn {
  const field = schema.fields.find(isNamed(column.name));
  // A new column's name may be the physical name of one that has been renamed or dropped.
  if (!field || field.type === 'void') {
    return { ...column, key: `_tenon_absent_${index}`, storedType: storedType(column.type) };
  }
  return { ...column, key: physicalName(field, mapping), storedType: typeOf(field.type) };
}

/** Returns a query for the rows of the files, without those that their deletion vectors hide. */
export async function scanDelta(
  renderer: Renderer,
  { location, storage, definition }: DefinedTable,
  files: readonly NumberedFile[],
  columns: readonly Column[],
): Promise<string> {
  const scanned = await mapConcurrently(files, async ({ file, ordinal }) => {
    const { add, partition, size } = file as DeltaFile;
    const vector = add.deletionVector;
    return {
      ordinal,
      partition,
      size,
      location: await findFile(location, add.path, storage),
      deleted: vector ? await readDeletionVector(location, vector, storage) : NO_ROWS,
    };
  });
  if (!needsFooters(definition)) {
    const stored = columns.map((column, index) => storedColumn(definition, column, index));
    return renderer.session.scan(scanned, stored);
  }
  const { schema, mapping, partitionFields } = definition;
  const wanted = columns.map((column) => {
    const found = schema.fields.find(isNamed(column.name));
    const field = found && tableField(found, mapping);
    // A partition column's value comes from the log, whatever the file has.
    const isPartition = partitionFields.some(isNamed(column.name));
    return {
      ...column,
      field: field && isPartition ? { ...field, id: undefined, fileNames: [] } : field,
    };
  });
  return scanProjected(renderer, scanned, wanted);
}
