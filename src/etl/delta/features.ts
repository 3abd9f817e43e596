import { invalidTable } from '../errors.js';
import type { Effect } from '../tables/table-format.js';
import type { Metadata, Protocol } from './actions.js';

/** A table can have `variantType` and no such column. One that it has is refused with its schema. */
const READABLE = [
  'columnMapping',
  'deletionVectors',
  'timestampNtz',
  'typeWidening',
  'typeWidening-preview',
  'v2Checkpoint',
  'vacuumProtocolCheck',
  'variantType',
  'variantType-preview',
];

type IsUsed = (metadata: Metadata, effect: Effect) => boolean;

const inSchema =
  (key: string): IsUsed =>
  ({ schemaString }) =>
    schemaString.includes(`"${key}`);
const isOn = ({ configuration }: Metadata, key: string): boolean =>
  configuration?.[key]?.toLowerCase() === 'true';
export const mappingMode = ({ configuration }: Metadata): string =>
  configuration?.['delta.columnMapping.mode']?.toLowerCase() ?? 'none';

/** Features that a table may list and not use. Each says whether a write would have to take part in it. */
const DEMANDS: Readonly<Record<string, IsUsed | undefined>> = {
  appendOnly: (metadata, effect) => effect === 'changes' && isOn(metadata, 'delta.appendOnly'),
  changeDataFeed: (metadata, effect) =>
    effect === 'changes' && isOn(metadata, 'delta.enableChangeDataFeed'),
  checkConstraints: ({ configuration }, effect) =>
    effect !== 'moves' &&
    Object.keys(configuration ?? {}).some((key) => key.startsWith('delta.constraints.')),
  invariants: inSchema('delta.invariants'),
  generatedColumns: inSchema('delta.generationExpression'),
  identityColumns: inSchema('delta.identity.'),
  allowColumnDefaults: inSchema('CURRENT_DEFAULT'),
  columnMapping: (metadata) => mappingMode(metadata) !== 'none',
};

const WRITABLE = [...READABLE, ...Object.keys(DEMANDS), 'domainMetadata'];

/** What each writer version before 7 brought. */
const LEGACY = [
  [],
  [],
  ['appendOnly', 'invariants'],
  ['checkConstraints'],
  ['changeDataFeed', 'generatedColumns'],
  ['columnMapping'],
  ['identityColumns'],
];

function refuse(location: string, features: readonly string[], verb: string): void {
  if (features.length > 0)
    throw invalidTable(
      `${location} uses ${features.join(' and ')}, so Tenon cannot ${verb}.`,
      'Use an engine that has that feature, such as Spark, or copy the rows into a new table.',
    );
}

export function checkReadable(
  location: string,
  { minReaderVersion, readerFeatures }: Protocol,
  { format }: Metadata,
): void {
  const unknown = (readerFeatures ?? []).filter((feature) => !READABLE.includes(feature));
  refuse(
    location,
    minReaderVersion > 3
      ? [`reader version ${minReaderVersion}`]
      : format.provider === 'parquet'
        ? unknown
        : [`${format.provider} files`],
    'read it',
  );
}

/** A feature that Tenon does not know may keep files of its own. */
export function checkKnown(
  location: string,
  { minWriterVersion, writerFeatures }: Protocol,
  verb: string,
): void {
  refuse(
    location,
    minWriterVersion > 7
      ? [`writer version ${minWriterVersion}`]
      : (writerFeatures ?? []).filter((feature) => !WRITABLE.includes(feature)),
    verb,
  );
}

export function checkWritable(
  location: string,
  protocol: Protocol,
  metadata: Metadata,
  effect: Effect,
): void {
  checkKnown(location, protocol, 'write to it');
  refuse(
    location,
    Object.keys(DEMANDS).filter((feature) => DEMANDS[feature]?.(metadata, effect)),
    effect === 'changes' ? 'change or delete its rows' : 'write to it',
  );
}

/** The protocol that a table needs for this schema, which is the one that it has if that will do. */
export function protocolFor(
  schemaString: string,
  protocol: Protocol = { minReaderVersion: 1, minWriterVersion: 2 },
): Protocol {
  const { minReaderVersion, minWriterVersion, readerFeatures, writerFeatures } = protocol;
  if (!/[tT]ype":"timestamp_ntz"/.test(schemaString) || readerFeatures?.includes('timestampNtz'))
    return protocol;
  return {
    minReaderVersion: 3,
    minWriterVersion: 7,
    readerFeatures: [
      ...(readerFeatures ?? (minReaderVersion === 2 ? ['columnMapping'] : [])),
      'timestampNtz',
    ],
    writerFeatures: [
      ...(writerFeatures ?? LEGACY.slice(0, minWriterVersion + 1).flat()),
      'timestampNtz',
    ],
  };
}
