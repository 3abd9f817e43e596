import picomatch from 'picomatch';
import { STAGING_PREFIX, type Storage, type StoredFile } from './storage.js';

/**
 * Lists the files below a folder that a glob matches, in order. It skips Tenon's work folders, and
 * the `~$` file that Excel keeps beside an open workbook.
 */
export async function filesMatching(
  storage: Storage,
  folder: string,
  glob: string,
): Promise<StoredFile[]> {
  const matches = picomatch(glob, {
    ignore: ['**/~$*', `**/${STAGING_PREFIX}*/**`, '**/_tenon_ingest*/**'],
  });
  const depth = glob.includes('**') ? Infinity : glob.split('/').length;
  const files = await storage.walk(folder, depth);
  return files.filter(({ path }) => matches(path)).sort((a, b) => (a.path < b.path ? -1 : 1));
}

/**
 * Lists the locations that a pattern matches. Only stars are special, since brackets are common in
 * the names of copies.
 */
export async function match(storage: Storage, pattern: string): Promise<string[]> {
  if (!pattern.includes('*')) return (await storage.stat(pattern)) ? [pattern] : [];
  const folder = pattern.slice(0, pattern.lastIndexOf('/', pattern.indexOf('*')));
  const glob = pattern.slice(folder.length + 1).replace(/[^\w*/.\s\u0080-\uffff-]/g, '\\$&');
  return (await filesMatching(storage, folder || '/', glob)).map(({ path }) => `${folder}/${path}`);
}
