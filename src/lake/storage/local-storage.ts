import { randomUUID } from 'node:crypto';
import { createReadStream } from 'node:fs';
import {
  copyFile,
  link,
  mkdir,
  open,
  readdir,
  readFile,
  realpath,
  rename,
  rm,
  rmdir,
  stat,
  writeFile,
} from 'node:fs/promises';
import { basename, dirname, join, relative, sep } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { writeAtomically } from '../../core/index.js';
import { STAGING_PREFIX, type Storage, type StoredFile } from './storage.js';

const codeOf = (error: unknown): string | undefined => (error as NodeJS.ErrnoException).code;

const ifMissing =
  <T>(fallback: T) =>
  (error: unknown): T => {
    if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR') return fallback;
    throw error;
  };

const withSlashes = (path: string): string => path.replaceAll(sep, '/');

async function flush(path: string, flags: 'r' | 'r+'): Promise<void> {
  const handle = await open(path, flags);
  await handle.sync().finally(() => handle.close());
}

/** A new name is only safe from a power cut once its folder is flushed. Windows cannot, and need not. */
const flushFolder = (folder: string): Promise<unknown> => flush(folder, 'r').catch(() => undefined);

export const localStorage: Storage = {
  read(location, range) {
    const reading = range
      ? buffer(createReadStream(location, { start: range.start, end: range.end - 1 }))
      : readFile(location);
    return reading.catch(ifMissing(undefined));
  },

  write: writeAtomically,

  async create(location, content) {
    const draft = join(dirname(location), `.${randomUUID()}.tmp`);
    await mkdir(dirname(location), { recursive: true });
    try {
      await writeFile(draft, content, { flush: true });
      // Unlike a rename, a link never replaces.
      await link(draft, location);
    } catch (error) {
      if (codeOf(error) === 'EEXIST') return false;
      throw error;
    } finally {
      await rm(draft, { force: true }).catch(() => undefined);
    }
    await flushFolder(dirname(location));
    return true;
  },

  list: (folder) => readdir(folder).catch(ifMissing([])),

  async stat(location) {
    const found = await stat(location).catch(ifMissing(undefined));
    return found?.isFile() ? { size: found.size, modified: found.mtimeMs } : undefined;
  },

  async move(from, to) {
    await mkdir(dirname(to), { recursive: true });
    try {
      await rename(from, to);
      await flushFolder(dirname(to));
    } catch (error) {
      if (codeOf(error) !== 'EXDEV') throw error;
      const draft = join(dirname(to), `.${randomUUID()}.tmp`);
      await copyFile(from, draft);
      await localStorage.publish(draft, to);
      await rm(from);
    }
  },

  prune: (folder) => rmdir(folder).catch(() => undefined),

  async walk(folder, depth = Infinity) {
    const files: StoredFile[] = [];
    const visit = async (parent: string, level: number): Promise<void> => {
      for (const entry of await readdir(parent, { withFileTypes: true }).catch(ifMissing([]))) {
        const path = join(parent, entry.name);
        if (entry.isDirectory() && level < depth) await visit(path, level + 1);
        const found = !entry.isDirectory() && (await localStorage.stat(path));
        if (!found) continue;
        const link = entry.isSymbolicLink() && { targetName: basename(await realpath(path)) };
        files.push({ path: withSlashes(relative(folder, path)), ...found, ...link });
      }
    };
    await visit(folder, 1);
    return files;
  },

  remove: (location) => rm(location, { recursive: true, force: true }),

  download: copyFile,

  async stage(folder, work) {
    // The folder is beside the destination, since a rename cannot cross file systems.
    const staging = join(folder, STAGING_PREFIX + randomUUID());
    await mkdir(staging, { recursive: true });
    return work(staging).finally(() => rm(staging, { recursive: true, force: true }));
  },

  async publish(staged, location) {
    await Promise.all([flush(staged, 'r+'), mkdir(dirname(location), { recursive: true })]);
    await rename(staged, location);
    await flushFolder(dirname(location));
  },
};
