import { Types } from '../../engine/column-type.js';
import type { Renderer } from '../../frames/renderer.js';
import { CHANGE_TYPE } from '../change-feed.js';
import type { FileKind, TableFilePlan } from '../table-format.js';
import { columnWithAliases, fieldIdsOf, physicalName } from './column-mapping.js';
import type { Definition } from './definition.js';
import { typeOf, type DeltaField } from './delta-schema.js';
import { supports } from './features.js';
import { flag, parquetTuning } from './properties.js';

export const CHANGE_FOLDER = '_change_data';

/** Says how the files of a table with this definition are written. */
export function planFiles(
  renderer: Renderer,
  location: string,
  { protocol, metadata, schema, mapping, partitionFields }: Definition,
  kind: FileKind,
): TableFilePlan {
  const nameOf = (field: DeltaField): string => physicalName(field, mapping);
  const columns = schema.fields.map((field) => columnWithAliases(field, mapping));
  const keepsPartitionColumns =
    supports(protocol, 'materializePartitionColumns') ||
    flag(metadata, 'writePartitionColumnsToParquet');
  const voidFields = schema.fields.filter(({ type }) => type === 'void');
  const omitted = [...(keepsPartitionColumns ? [] : partitionFields), ...voidFields];
  const stored = schema.fields.filter((field) => !omitted.includes(field));
  return {
    folder: kind === 'data' ? location : `${location}/${CHANGE_FOLDER}`,
    columns: kind === 'data' ? columns : [...columns, { name: CHANGE_TYPE, type: Types.string }],
    partitions: partitionFields.map((field) => {
      const label = nameOf(field);
      if (field.type === 'binary') {
        return { label, sql: `hex(${renderer.name(label)})`, type: Types.string };
      }
      return { label, sql: renderer.name(label), type: typeOf(field.type) };
    }),
    omitted: omitted.map(nameOf),
    fieldIds: mapping === 'none' ? undefined : fieldIdsOf(stored, mapping),
    allowsEmptyPartition: false,
    needsFieldIds: mapping === 'id',
    tuning: parquetTuning(metadata),
  };
}
