// The Avro schemas that Tenon writes, with the field ids of the specification.
import type { ColumnType } from '../../engine/column-type.js';
import { decimalSize } from './single-values.js';

const field = (id: number, name: string, type: unknown): object => ({ name, type, 'field-id': id });
const optional = (id: number, name: string, type: unknown): object => ({
  ...field(id, name, ['null', type]),
  default: null,
});
const record = (name: string, ...fields: object[]): object => ({ type: 'record', name, fields });

/** Declares a map from field ids to values, which Avro stores as a list of pairs. */
const mapByFieldId = (id: number, name: string, keyId: number, type: string): object =>
  optional(id, name, {
    type: 'array',
    logicalType: 'map',
    items: record(
      `k${keyId}_v${keyId + 1}`,
      field(keyId, 'key', 'int'),
      field(keyId + 1, 'value', type),
    ),
  });

export const MANIFEST_LIST = record(
  'manifest_file',
  field(500, 'manifest_path', 'string'),
  field(501, 'manifest_length', 'long'),
  field(502, 'partition_spec_id', 'int'),
  field(517, 'content', 'int'),
  field(515, 'sequence_number', 'long'),
  field(516, 'min_sequence_number', 'long'),
  field(503, 'added_snapshot_id', 'long'),
  field(504, 'added_files_count', 'int'),
  field(505, 'existing_files_count', 'int'),
  field(506, 'deleted_files_count', 'int'),
  field(512, 'added_rows_count', 'long'),
  field(513, 'existing_rows_count', 'long'),
  field(514, 'deleted_rows_count', 'long'),
  optional(507, 'partitions', {
    type: 'array',
    'element-id': 508,
    items: record(
      'r508',
      field(509, 'contains_null', 'boolean'),
      optional(518, 'contains_nan', 'boolean'),
      optional(510, 'lower_bound', 'bytes'),
      optional(511, 'upper_bound', 'bytes'),
    ),
  }),
  optional(519, 'key_metadata', 'bytes'),
);

function avroType(type: ColumnType, id: number): unknown {
  switch (type.kind) {
    case 'date':
      return { type: 'int', logicalType: 'date' };
    case 'datetime':
      return {
        type: 'long',
        logicalType: 'timestamp-micros',
        'adjust-to-utc': type.timeZone !== null,
      };
    case 'decimal': {
      const { precision, scale } = type;
      return {
        type: 'fixed',
        name: `decimal_${id}`,
        size: decimalSize(precision),
        logicalType: 'decimal',
        precision,
        scale,
      };
    }
    default:
      return type.kind.replace('int32', 'int').replace('int64', 'long');
  }
}

/**
 * Names a partition field by its id. Readers go by the id, and Avro allows few characters in a
 * name.
 */
export const partitionKey = (id: number): string => `p${id}`;

export const manifestEntry = (
  partitions: readonly { readonly id: number; readonly type: ColumnType }[],
): object =>
  record(
    'manifest_entry',
    field(0, 'status', 'int'),
    optional(1, 'snapshot_id', 'long'),
    optional(3, 'sequence_number', 'long'),
    optional(4, 'file_sequence_number', 'long'),
    field(
      2,
      'data_file',
      record(
        'r2',
        field(134, 'content', 'int'),
        field(100, 'file_path', 'string'),
        field(101, 'file_format', 'string'),
        field(
          102,
          'partition',
          record(
            'r102',
            ...partitions.map(({ id, type }) => optional(id, partitionKey(id), avroType(type, id))),
          ),
        ),
        field(103, 'record_count', 'long'),
        field(104, 'file_size_in_bytes', 'long'),
        mapByFieldId(109, 'value_counts', 119, 'long'),
        mapByFieldId(110, 'null_value_counts', 121, 'long'),
        mapByFieldId(125, 'lower_bounds', 126, 'bytes'),
        mapByFieldId(128, 'upper_bounds', 129, 'bytes'),
      ),
    ),
  );
