import { crc32 } from 'node:zlib';
import { messageOf } from '../../../core/index.js';
import { invalidTable } from '../../errors.js';
import type { Storage } from '../../storage/storage.js';
import type { DeletionVector } from './actions.js';
import { findFile } from './file-locations.js';
import { readRoaring, type Run } from './roaring.js';

const Z85 = '0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#';
const MAGIC = 1_681_511_377;
const UUID_LENGTH = 20;

function fromZ85(text: string): Buffer {
  const bytes = Buffer.alloc(Math.floor(text.length / 5) * 4);
  (text.match(/.{5}/g) ?? []).forEach((group, index) =>
    bytes.writeUInt32BE(
      Array.from(group).reduce((value, letter) => value * 85 + Z85.indexOf(letter), 0),
      index * 4,
    ),
  );
  return bytes;
}

/** The path of its file, as the log would write it. Undefined for a vector that stands in the log itself. */
export function vectorPath({
  storageType,
  pathOrInlineDv: path,
}: DeletionVector): string | undefined {
  if (storageType !== 'u') return storageType === 'p' ? path : undefined;
  const id = fromZ85(path.slice(-UUID_LENGTH))
    .toString('hex')
    .replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
  return [encodeURI(path.slice(0, -UUID_LENGTH)), `deletion_vector_${id}.bin`]
    .filter(Boolean)
    .join('/');
}

function storedIn(file: Buffer | undefined, { offset, sizeInBytes }: DeletionVector): Buffer {
  if (file?.[0] !== 1) {
    throw new Error(file ? 'Its file has an unknown version.' : 'Its file is missing.');
  }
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
    if (bytes.readUInt32LE() !== MAGIC) throw new Error('It has an unknown format.');
    const runs = readRoaring(bytes, 4);
    if (runs.reduce((sum, [first, last]) => sum + last - first + 1, 0) !== vector.cardinality) {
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
