// The features that a table's protocol can list, and what each asks of a reader and a writer.
import { invalidTable } from '../../errors.js';
import type { Effect } from '../table-format.js';
import type { Metadata, Protocol } from './actions.js';
import { flag, property } from './properties.js';

/**
 * The reader features that Tenon accepts. A table can list a type's feature and have no such
 * column. If it has one that Tenon cannot read, its schema is rejected instead.
 */
const READABLE = [
  'columnMapping',
  'deletionVectors',
  'geospatial',
  'timestampNanos',
  'timestampNtz',
  'typeWidening',
  'typeWidening-preview',
  'v2Checkpoint',
  'vacuumProtocolCheck',
  'variantShredding',
  'variantShredding-preview',
  'variantType',
  'variantType-preview',
];

/** The writer features that Tenon's writes honour. */
const HONOURED = [
  'allowColumnDefaults',
  'changeDataFeed',
  'checkConstraints',
  'checkpointProtection',
  'clustering',
  'domainMetadata',
  'generatedColumns',
  'inCommitTimestamp',
  'invariants',
  'materializePartitionColumns',
];

type Forbids = (metadata: Metadata, effect: Effect) => boolean;

const isOn = (metadata: Metadata, name: string): boolean => flag(metadata, name) === true;
const whenOn =
  (name: string): Forbids =>
  (metadata) =>
    isOn(metadata, name);
const hasCollation: Forbids = ({ schemaString }) => schemaString.includes('"__COLLATIONS"');

/**
 * The features that a table may list without using them. Each test says whether its feature is in
 * use in a way that forbids the write.
 */
const CONDITIONAL: Readonly<Record<string, Forbids>> = {
  appendOnly: (metadata, effect) => effect === 'changes' && isOn(metadata, 'appendOnly'),
  // A rewritten row would lose its stable id.
  rowTracking: (metadata, effect) => effect !== 'adds' && isOn(metadata, 'enableRowTracking'),
  identityColumns: ({ schemaString }, effect) =>
    effect !== 'moves' && schemaString.includes('"delta.identity.'),
  collations: hasCollation,
  'collations-preview': () => false,
  icebergCompatV1: whenOn('enableIcebergCompatV1'),
  icebergCompatV2: whenOn('enableIcebergCompatV2'),
  icebergCompatV3: whenOn('enableIcebergCompatV3'),
  icebergWriterCompatV1: whenOn('enableIcebergWriterCompatV1'),
  icebergWriterCompatV3: whenOn('enableIcebergWriterCompatV3'),
};

const WRITABLE = [...READABLE, ...HONOURED, ...Object.keys(CONDITIONAL)];

/** The features that each writer version before 7 added. */
const FEATURES_BY_WRITER_VERSION = [
  [],
  [],
  ['appendOnly', 'invariants'],
  ['checkConstraints'],
  ['changeDataFeed', 'generatedColumns'],
  ['columnMapping'],
  ['identityColumns'],
];

const writerFeaturesOf = ({ minWriterVersion, writerFeatures }: Protocol): readonly string[] =>
  writerFeatures ?? FEATURES_BY_WRITER_VERSION.slice(0, minWriterVersion + 1).flat();

const readerFeaturesOf = ({ minReaderVersion, readerFeatures }: Protocol): readonly string[] =>
  readerFeatures ?? (minReaderVersion === 2 ? ['columnMapping'] : []);

/** Checks for a writer feature. Its properties mean nothing on a table whose protocol lacks it. */
export const supports = (protocol: Protocol, feature: string): boolean =>
  writerFeaturesOf(protocol).includes(feature);

export const hasChangeFeed = (protocol: Protocol, metadata: Metadata): boolean =>
  supports(protocol, 'changeDataFeed') &&
  (isOn(metadata, 'enableChangeDataFeed') || isOn(metadata, 'enableChangeDataCapture'));

export type MappingMode = 'none' | 'name' | 'id';

export function mappingMode(protocol: Protocol, metadata: Metadata): MappingMode {
  const canMap =
    protocol.minReaderVersion === 2 || readerFeaturesOf(protocol).includes('columnMapping');
  const mode = property(metadata, 'columnMapping.mode')?.toLowerCase();
  return canMap && (mode === 'name' || mode === 'id') ? mode : 'none';
}

/** Throws if any features are listed. `verb` says what they keep Tenon from doing. */
export function refuse(location: string, features: readonly string[], verb: string): void {
  if (features.length > 0) {
    throw invalidTable(
      `${location} uses ${features.join(' and ')}, so Tenon cannot ${verb}.`,
      'Use an engine that has that feature, such as Spark, or copy the rows into a new table.',
    );
  }
}

export function checkReadable(location: string, protocol: Protocol, metadata: Metadata): void {
  const { minReaderVersion } = protocol;
  const { provider } = metadata.format;
  const mode = property(metadata, 'columnMapping.mode') ?? 'none';
  if (minReaderVersion > 3) refuse(location, [`reader version ${minReaderVersion}`], 'read it');
  if (provider !== 'parquet') refuse(location, [`${provider} files`], 'read it');
  if (!/^(none|name|id)$/i.test(mode)) refuse(location, [`columnMapping by ${mode}`], 'read it');
  const unknown = readerFeaturesOf(protocol).filter((feature) => !READABLE.includes(feature));
  refuse(location, unknown, 'read it');
}

/**
 * Throws for a writer feature that Tenon does not know, since it may keep files of its own. So do
 * the other formats that UniForm keeps in step.
 */
export function checkKnown(
  location: string,
  protocol: Protocol,
  metadata: Metadata,
  verb: string,
): void {
  const { minWriterVersion } = protocol;
  if (minWriterVersion > 7) refuse(location, [`writer version ${minWriterVersion}`], verb);
  const unknown = writerFeaturesOf(protocol).filter((feature) => !WRITABLE.includes(feature));
  const hasUniForm = Boolean(property(metadata, 'universalFormat.enabledFormats')?.trim());
  if (hasUniForm) unknown.push('delta.universalFormat.enabledFormats');
  refuse(location, unknown, verb);
}

const VERBS: Readonly<Record<Effect, string>> = {
  adds: 'write to it',
  changes: 'change or delete its rows',
  moves: 'compact it',
};

export function checkWritable(
  location: string,
  protocol: Protocol,
  metadata: Metadata,
  effect: Effect,
): void {
  checkKnown(location, protocol, metadata, 'write to it');
  const blocking = Object.entries(CONDITIONAL).filter(([, forbids]) => forbids(metadata, effect));
  refuse(
    location,
    blocking.map(([feature]) => feature),
    VERBS[effect],
  );
}

/** Returns the protocol that a table needs for this schema: its current one, if that is enough. */
export function protocolFor(
  schemaString: string,
  protocol: Protocol = { minReaderVersion: 1, minWriterVersion: 2 },
): Protocol {
  const readerFeatures = readerFeaturesOf(protocol);
  if (!/[tT]ype":"timestamp_ntz"/.test(schemaString) || readerFeatures.includes('timestampNtz')) {
    return protocol;
  }
  return {
    minReaderVersion: 3,
    minWriterVersion: 7,
    readerFeatures: [...readerFeatures, 'timestampNtz'],
    writerFeatures: [...writerFeaturesOf(protocol), 'timestampNtz'],
  };
}
