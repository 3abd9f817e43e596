import { writeFile } from 'node:fs/promises';
import { invalidTable } from '../../errors.js';
import { isRemote } from '../../storage/locations.js';
import type { Connection } from './connection.js';

/** A Parquet file ends with the length of its footer and a magic number, of four bytes each. */
const TAIL_BYTES = 8;

/**
 * Resolves to a local file from which DuckDB can read a Parquet file's schema and statistics. Only
 * the footer of a remote object is fetched.
 */
export async function footerPath(
  connection: Connection,
  { location, size }: { readonly location: string; readonly size: number },
): Promise<string> {
  if (!isRemote(location)) return location;
  const readLast = async (count: number): Promise<Buffer> => {
    const bytes = await connection.storage.read(location, {
      start: Math.max(0, size - count),
      end: size,
    });
    if (bytes) return bytes;
    throw invalidTable(`${location} is missing.`, 'Read a later version, or restore the file.');
  };
  const path = await connection.temporaryFile();
  const footerBytes = (await readLast(TAIL_BYTES)).readUInt32LE();
  const footer = await readLast(footerBytes + TAIL_BYTES);
  await writeFile(path, Buffer.concat([Buffer.from('PAR1'), footer]));
  return path;
}
