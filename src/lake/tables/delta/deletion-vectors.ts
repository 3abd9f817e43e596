import { crc32 } from 'node:zlib';
import { messageOf } from '../../../core/index.js';
import { invalidTable } from '../../errors.js';
import type { Storage } from '../../storage/storage.js';
import type { DeletionVector } from './actions.js';
import { findFile } from './file-locations.js';
import { readRoaring, type Run } from './roaring.js';

const Z85 = '0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#';
const BITMAP_MAGIC = 1_681_511_377;
const Z85_UUID_LENGTH = 20;

/** Decodes Z85, in which five characters stand for four bytes. */
function fromZ85(text: string): Buffer {
  const bytes = Buffer.alloc(Math.floor(text.length / 5) * 4);
  const groups = text.match(/.{5}/g) ?? [];
  for (const [index, group] of groups.entries()) {
    const word = Array.from(group).reduce((value, letter) => value * 85 + Z85.indexOf(letter), 0);
    bytes.writeUInt32BE(word, index * 4);
  }
  return bytes;
}

/**
 * Returns the path of a vector's file, as the log would write it, or undefined for a vector that is
 * inline in the log.
 */
export function vectorPath({
  storageType,
  pathOrInlineDv: path,
}: DeletionVector): string | undefined {
  // Type 'p' has a whole path. Type 'u' has an optional folder, followed by a UUID.
  if (storageType === 'p') return path;
  if (storageType !== 'u') return undefined;
  const id = fromZ85(path.slice(-Z85_UUID_LENGTH))
    .toString('hex')
    .replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
  return [encodeURI(path.slice(0, -Z85_UUID_LENGTH)), `deletion_vector_${id}.bin`]
    .filter(Boolean)
    .join('/');
}

/** Cuts a vector out of its file, where it stands between its size and its checksum. */
function storedIn(file: Buffer | undefined, { offset, sizeInBytes }: DeletionVector): Buffer {
  if (!file) throw new Error('Its file is missing.');
  if (file[0] !== 1) throw new Error('Its file has an unknown version.');
  const start = (offset ?? 1) + 4;
  const bytes = file.subarray(start, start + sizeInBytes);
  if (
    file.readUInt32BE(start - 4) !== sizeInBytes ||
    file.readUInt32BE(start + sizeInBytes) !== crc32(bytes)
  ) {
    throw new Error('Its checksum does not match.');
  }
  return bytes;
}

export async function readDeletionVector(
  table: string,
  vector: DeletionVector,
  storage: Storage,
): Promise<Run[]> {
  try {
    const path = vectorPath(vector);
    const bytes =
      path === undefined
        ? fromZ85(vector.pathOrInlineDv)
        : storedIn(await storage.read(await findFile(table, path, storage)), vector);
    if (bytes.readUInt32LE() !== BITMAP_MAGIC) throw new Error('It has an unknown format.');
    const runs = readRoaring(bytes, 4);
    const rowCount = runs.reduce((sum, [first, last]) => sum + last - first + 1, 0);
    if (rowCount !== vector.cardinality) {
      throw new Error('It does not have as many rows as the log says.');
    }
    return runs;
  } catch (cause) {
    throw invalidTable(
      `A deletion vector of ${table} cannot be read. ${messageOf(cause)}`,
      'Restore its file from a backup.',
      cause,
    );
  }
}
