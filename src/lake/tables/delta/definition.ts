// A table's protocol, metadata and schema: those that it has, and those that a write gives it.
import { randomUUID } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { isRecord } from '../../../core/index.js';
import { isNamed } from '../../engine/column-type.js';
import { invalidTable, schemaMismatch } from '../../errors.js';
import type { Storage } from '../../storage/storage.js';
import type { Layout } from '../table-format.js';
import type { LogState, Metadata, Protocol } from './actions.js';
import { highestId, withMappedFields } from './column-mapping.js';
import { parseSchema, schemaFor, type DeltaField, type DeltaStruct } from './delta-schema.js';
import {
  checkReadable,
  hasChangeFeed,
  mappingMode,
  protocolFor,
  type MappingMode,
} from './features.js';
import { integerProperty } from './properties.js';

/** A change feed's readers add these columns to each row. */
const CHANGE_FEED_COLUMNS = ['_change_type', '_commit_version', '_commit_timestamp'];

export interface Definition {
  readonly protocol: Protocol;
  readonly metadata: Metadata;
  readonly schema: DeltaStruct;
  readonly mapping: MappingMode;
  /** The columns that the table is partitioned by, in their order. */
  readonly partitionFields: readonly DeltaField[];
}

/** A table with one definition, and where its files are. */
export interface DefinedTable {
  readonly location: string;
  readonly storage: Storage;
  readonly definition: Definition;
}

const damaged = (location: string, what: string): Error =>
  invalidTable(`The log of ${location} ${what}.`, 'Restore the log from a backup.');

/** Reads a table's definition from its log. Throws if that is no table that Tenon can read. */
export function definitionOf(location: string, { protocol, metadata }: LogState): Definition {
  if (!protocol || !metadata) throw damaged(location, 'has no protocol or no schema');
  if (!isRecord(metadata.format) || !Array.isArray(metadata.partitionColumns)) {
    throw damaged(location, 'has metadata with no format or no partition columns');
  }
  checkReadable(location, protocol, metadata);
  const schema = parseSchema(location, metadata.schemaString);
  const partitionFields = metadata.partitionColumns.map((name: unknown) => {
    const field = schema.fields.find(isNamed(String(name)));
    if (field) return field;
    throw damaged(
      location,
      `partitions the table by "${String(name)}", which is not in its schema`,
    );
  });
  return { protocol, metadata, schema, mapping: mappingMode(protocol, metadata), partitionFields };
}

const newMetadata = (): Metadata => ({
  id: randomUUID(),
  format: { provider: 'parquet', options: {} },
  schemaString: '',
  partitionColumns: [],
  configuration: {},
  createdTime: Date.now(),
});

/** Gives new fields their ids and physical names, and records the highest id in the metadata. */
function withColumnMapping(
  { metadata, schema: oldSchema }: Definition,
  newSchema: DeltaStruct,
): Pick<Definition, 'metadata' | 'schema'> {
  const recordedId = integerProperty(metadata, 'columnMapping.maxColumnId') ?? 0;
  const lastId = Math.max(recordedId, highestId(oldSchema));
  const schema = withMappedFields(newSchema, metadata.id, lastId);
  if (highestId(schema) <= lastId) return { metadata, schema };
  const configuration = {
    ...metadata.configuration,
    'delta.columnMapping.maxColumnId': String(highestId(schema)),
  };
  return { metadata: { ...metadata, configuration }, schema };
}

/**
 * Returns the definition of a table that has this layout. Its protocol and metadata are the same
 * objects as those of `base` if they need no change.
 */
export function nextDefinition(
  location: string,
  base: Definition | undefined,
  { columns, partitionBy }: Layout,
): Definition {
  const mapping = base?.mapping ?? 'none';
  let metadata = base?.metadata ?? newMetadata();
  let schema = schemaFor(columns, base?.schema);
  if (base && mapping !== 'none') ({ metadata, schema } = withColumnMapping(base, schema));
  const reserved = columns.find(({ name }) => CHANGE_FEED_COLUMNS.includes(name.toLowerCase()));
  if (reserved && base && hasChangeFeed(base.protocol, metadata)) {
    throw schemaMismatch(
      `${location} has a change data feed, which reserves the column name "${reserved.name}".`,
      'Rename or drop the column.',
    );
  }
  const partitionFields = partitionBy.map((name) => {
    const field = schema.fields.find(isNamed(name));
    if (field) return field;
    throw schemaMismatch(
      `${location} is a Delta table, which cannot be partitioned by ${name}.`,
      'Add a column with that value, or use Iceberg.',
    );
  });
  const isUnchanged =
    isDeepStrictEqual(schema, base?.schema) &&
    isDeepStrictEqual(partitionFields, base?.partitionFields);
  if (!isUnchanged) {
    metadata = { ...metadata, schemaString: JSON.stringify(schema), partitionColumns: partitionBy };
  }
  const protocol = protocolFor(metadata.schemaString, base?.protocol);
  return { protocol, metadata, schema, mapping, partitionFields };
}
