// An Iceberg table's metadata file, as version 2 of the specification has it.
import { gunzipSync } from 'node:zlib';
import { isRecord, messageOf } from '../../../core/index.js';
import { invalidTable } from '../../errors.js';
import { parseExactly } from './exact-json.js';

const GZIP_FIRST_BYTE = 0x1f;
const MAX_METADATA_BYTES = 2 ** 29;

export interface Field {
  readonly id: number;
  readonly name: string;
  readonly required: boolean;
  readonly type: FieldType;
  /** The field's value in the rows that were written before it was added. */
  readonly 'initial-default'?: unknown;
  /** The field's value in a new row that lacks it. */
  readonly 'write-default'?: unknown;
}

export interface StructType {
  readonly type: 'struct';
  readonly fields: readonly Field[];
}

export type FieldType =
  | string
  | StructType
  | {
      readonly type: 'list';
      readonly 'element-id': number;
      readonly element: FieldType;
      readonly 'element-required': boolean;
    }
  | {
      readonly type: 'map';
      readonly 'key-id': number;
      readonly key: FieldType;
      readonly 'value-id': number;
      readonly value: FieldType;
      readonly 'value-required': boolean;
    };

export interface Schema extends StructType {
  readonly 'schema-id': number;
  readonly 'identifier-field-ids'?: readonly number[] | undefined;
}

export interface PartitionField {
  readonly 'source-id': number;
  readonly 'field-id': number;
  readonly name: string;
  readonly transform: string;
}

export interface PartitionSpec {
  readonly 'spec-id': number;
  readonly fields: readonly PartitionField[];
}

export interface IcebergSnapshot {
  readonly 'snapshot-id': bigint;
  readonly 'parent-snapshot-id'?: bigint | undefined;
  readonly 'sequence-number'?: number;
  readonly 'timestamp-ms': number;
  readonly 'manifest-list': string;
  readonly 'schema-id'?: number;
  readonly summary?: Readonly<Record<string, string>>;
}

interface Ref {
  readonly 'snapshot-id': bigint;
  readonly type: string;
  readonly 'min-snapshots-to-keep'?: number;
  readonly 'max-snapshot-age-ms'?: number | bigint;
}

interface Statistics {
  readonly 'snapshot-id': bigint;
  readonly 'statistics-path': string;
}

export interface SortOrder {
  readonly 'order-id': number;
  readonly fields: readonly { readonly 'source-id': number }[];
}

export interface Metadata {
  readonly 'format-version': number;
  readonly 'table-uuid': string;
  readonly location: string;
  readonly 'last-sequence-number': number;
  readonly 'last-updated-ms': number;
  readonly 'last-column-id': number;
  readonly schemas: readonly Schema[];
  readonly 'current-schema-id': number;
  readonly 'partition-specs': readonly PartitionSpec[];
  readonly 'default-spec-id': number;
  readonly 'last-partition-id': number;
  readonly 'sort-orders': readonly SortOrder[];
  readonly 'default-sort-order-id': number;
  readonly properties: Readonly<Record<string, string>>;
  readonly 'current-snapshot-id'?: bigint | null | undefined;
  readonly refs: Readonly<Record<string, Ref>>;
  readonly snapshots: readonly IcebergSnapshot[];
  readonly 'snapshot-log': readonly {
    readonly 'timestamp-ms': number;
    readonly 'snapshot-id': bigint;
  }[];
  readonly 'metadata-log': readonly {
    readonly 'timestamp-ms': number;
    readonly 'metadata-file': string;
  }[];
  readonly statistics?: readonly Statistics[] | undefined;
  readonly 'partition-statistics'?: readonly Statistics[] | undefined;
}

/** Returns the metadata of a table before its first commit. */
export const blankMetadata = (location: string, uuid: string): Metadata => ({
  'format-version': 2,
  'table-uuid': uuid,
  location,
  'last-sequence-number': 0,
  'last-updated-ms': 0,
  'last-column-id': 0,
  schemas: [],
  'current-schema-id': -1,
  'partition-specs': [],
  'default-spec-id': -1,
  'last-partition-id': 999,
  'sort-orders': [],
  'default-sort-order-id': 0,
  properties: {},
  refs: {},
  snapshots: [],
  'snapshot-log': [],
  'metadata-log': [],
});

const isListOfRecords = (value: unknown): boolean => Array.isArray(value) && value.every(isRecord);

function isWellFormedType(type: unknown): boolean {
  if (!isRecord(type)) return typeof type === 'string';
  if (type.type === 'list') return isWellFormedType(type.element);
  if (type.type === 'map') return isWellFormedType(type.key) && isWellFormedType(type.value);
  return (
    isListOfRecords(type.fields) &&
    (type.fields as Field[]).every(
      (field) => typeof field.name === 'string' && isWellFormedType(field.type),
    )
  );
}

/** Names the part of the metadata that is missing or malformed, if there is one. */
function damagedPart(metadata: Metadata): string | undefined {
  const { location, schemas, properties, refs, 'partition-specs': specs } = metadata;
  if (typeof location !== 'string') return 'location';
  if (!isListOfRecords(schemas) || !schemas.every(isWellFormedType)) return 'schema';
  if (!isListOfRecords(specs) || !specs.every(({ fields }) => isListOfRecords(fields))) {
    return 'partition spec';
  }
  if (!isRecord(properties) || !isRecord(refs)) return 'properties or refs';
  const lists = ['snapshots', 'snapshot-log', 'metadata-log', 'sort-orders'] as const;
  return lists.find((name) => !isListOfRecords(metadata[name]));
}

/** Checks parsed metadata, and fills in what a writer may leave out. */
export function checkedMetadata(parsed: unknown, label: string): Metadata {
  const present = Object.entries(parsed ?? {}).filter(([, value]) => value !== null);
  const stated = Object.fromEntries(present) as Partial<Metadata> & {
    schema?: Schema;
    'partition-spec'?: PartitionField[];
  };
  const version = stated['format-version'];
  if (version !== 1 && version !== 2) {
    throw invalidTable(
      `${label} has version ${String(version)} of the Iceberg format.`,
      'Tenon reads versions 1 and 2. Use another engine for it.',
    );
  }
  const metadata: Metadata = {
    ...blankMetadata(stated.location as string, ''),
    ...(version === 1 && {
      schemas: [{ 'schema-id': 0, ...stated.schema } as Schema],
      'current-schema-id': stated.schema?.['schema-id'] ?? 0,
      'partition-specs': [{ 'spec-id': 0, fields: stated['partition-spec'] ?? [] }],
      'default-spec-id': 0,
    }),
    ...stated,
  };
  const damaged = damagedPart(metadata);
  if (damaged !== undefined) {
    throw invalidTable(`${label} has no usable ${damaged}.`, 'Restore its metadata from a backup.');
  }
  // Older writers list no refs, and the current snapshot is the main branch all the same.
  const current = snapshotOf(metadata)?.['snapshot-id'];
  if (current === undefined || metadata.refs.main) return metadata;
  return {
    ...metadata,
    refs: { ...metadata.refs, main: { type: 'branch', 'snapshot-id': current } },
  };
}

export function parseMetadata(bytes: Buffer, label: string): Metadata {
  let parsed: unknown;
  try {
    const isGzip = bytes[0] === GZIP_FIRST_BYTE;
    const json = isGzip ? gunzipSync(bytes, { maxOutputLength: MAX_METADATA_BYTES }) : bytes;
    parsed = parseExactly(json.toString());
  } catch (cause) {
    throw invalidTable(
      `${label} is damaged: ${messageOf(cause)}`,
      'Restore it from a backup.',
      cause,
    );
  }
  return checkedMetadata(parsed, label);
}

export const schemaOf = (
  metadata: Metadata,
  id = metadata['current-schema-id'],
): Schema | undefined => metadata.schemas.find((schema) => schema['schema-id'] === id);

export const specOf = (
  metadata: Metadata,
  id = metadata['default-spec-id'],
): PartitionSpec | undefined => metadata['partition-specs'].find((spec) => spec['spec-id'] === id);

export const snapshotOf = (
  metadata: Metadata,
  id = metadata['current-snapshot-id'],
): IcebergSnapshot | undefined =>
  metadata.snapshots.find((snapshot) => snapshot['snapshot-id'] === id);
