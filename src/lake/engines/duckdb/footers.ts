import { writeFile } from 'node:fs/promises';
import { invalidTable } from '../../errors.js';
import { isRemote } from '../../storage/locations.js';
import type { Connection } from './connection.js';

const TAIL = 8;

/** A local file from which DuckDB reads a Parquet file's schema and statistics. Of an object, only the footer is fetched. */
export async function footerPath(
  connection: Connection,
  { location, size }: { readonly location: string; readonly size: number },
): Promise<string> {
  if (!isRemote(location)) return location;
  const last = async (count: number): Promise<Buffer> => {
    const bytes = await connection.storage.read(location, {
      start: Math.max(0, size - count),
      end: size,
    });
    if (bytes) return bytes;
    throw invalidTable(`${location} is missing.`, 'Read a later version, or restore the file.');
  };
  const path = await connection.temporaryFile();
  await writeFile(
    path,
    Buffer.concat([Buffer.from('PAR1'), await last((await last(TAIL)).readUInt32LE() + TAIL)]),
  );
  return path;
}
