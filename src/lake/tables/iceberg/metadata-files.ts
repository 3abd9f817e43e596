// The files in a table's `metadata` folder that each hold one version of its metadata.
import { posix } from 'node:path';
import { invalidTable } from '../../errors.js';
import type { Storage } from '../../storage/storage.js';
import { parseMetadata, type Metadata } from './metadata.js';

export async function readMetadata(storage: Storage, location: string): Promise<Metadata> {
  const bytes = await storage.read(location);
  if (bytes) return parseMetadata(bytes, location);
  throw invalidTable(`${location} is missing.`, 'Read a later version, or restore the file.');
}

/**
 * Returns a test for the names of the metadata files that a table's log of earlier versions lacks.
 * Apart from the current file, each is either older than that log or belongs to another table.
 */
export function unloggedMetadataTest(metadata: Metadata): (name: string) => boolean {
  const logged = new Set(
    metadata['metadata-log'].map((entry) => posix.basename(entry['metadata-file'])),
  );
  return (name) => /^[^.].*\.metadata\.json(\.gz)?$/.test(name) && !logged.has(name);
}
