import { execFile } from 'node:child_process';
import { symlink } from 'node:fs/promises';
import { promisify } from 'node:util';
import { findPeer } from '../../core/index.js';
import { invalidData } from '../errors.js';

/**
 * This script runs in a process of its own, since the library is a whole database, which takes 300
 * MB and handles signals itself.
 */
const CONVERT_SCRIPT = `
const [library, from, to] = process.argv.slice(1);
const quoted = (text) => "'" + text.replace(/['\\\\]/g, '\\\\$&') + "'";
try {
  require(library).query(
    'INSERT INTO FUNCTION file(' + quoted(to) + ", 'Parquet') SELECT * FROM file(" + quoted(from) + ", 'ORC') SETTINGS max_threads = 1, session_timezone = 'UTC', input_format_orc_reader_time_zone_name = 'UTC'");
} catch (error) {
  console.log(error.message);
  process.exitCode = 1;
}`;

export async function orcToParquet(
  path: string,
  label: string,
  parquet: string,
  signal: AbortSignal | undefined,
): Promise<void> {
  const library = await findPeer('chdb', 'Reading ORC');
  // The library takes a path for a pattern.
  const link = `${parquet}.orc`;
  await symlink(path, link);
  await promisify(execFile)(process.execPath, ['-e', CONVERT_SCRIPT, library, link, parquet], {
    signal,
  }).catch((cause: unknown) => {
    signal?.throwIfAborted();
    const output = (cause as { stdout?: string }).stdout?.trim();
    if (!output) throw cause;
    throw invalidData(
      `${label} cannot be read as ORC: ${output.replaceAll(link, label).slice(0, 500)}`,
      'Copy it again, or check its format.',
    );
  });
}
