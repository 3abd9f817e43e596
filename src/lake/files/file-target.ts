import { posix } from 'node:path';
import type { Session } from '../engine/session.js';
import type { Written } from '../engine/write-report.js';
import { match } from '../storage/match.js';
import { parentOf, type Storage } from '../storage/storage.js';
import type { FileWriteOptions, WrittenFormat } from './formats.js';

const DATE_FOLDER_DEPTHS = { year: 1, month: 2, day: 3, hour: 4 } as const;

export interface FileWrite {
  readonly location: string;
  readonly format: WrittenFormat;
  readonly options: FileWriteOptions;
  /** The write's id, which is the same in every attempt at it. */
  readonly id: string;
  /** An earlier attempt may have got as far as the file. */
  readonly mayExist: boolean;
}

/** Writes a flat file, whole or not at all. An append is a file with the write's id in its name. */
export async function writeFileTarget(
  session: Session,
  storage: Storage,
  sql: string,
  { location, format, options, id, mayExist }: FileWrite,
): Promise<Written> {
  const folder = parentOf(location);
  const baseName = posix.basename(location);
  const isAppend = options.mode === 'append';
  const name = isAppend
    ? baseName.replace(/(\.\w+(\.gz|\.zst)?)?$/, (extension) => `-${id.slice(0, 16)}${extension}`)
    : baseName;
  const dateFolders = new Date()
    .toISOString()
    .split(/\D/)
    .slice(0, options.dateFolders ? DATE_FOLDER_DEPTHS[options.dateFolders] : 0);
  // A retry in a later hour must not leave the rows in two folders.
  const [earlier] =
    isAppend && mayExist && dateFolders.length > 0
      ? await match(storage, [folder, ...dateFolders.map(() => '*'), name].join('/'))
      : [];
  const implied = {
    ...(/\.gz$/i.test(baseName) && { compression: 'gzip' as const }),
    ...(/\.tsv(\.gz)?$/i.test(baseName) && { delimiter: '\t' }),
  };
  return session.writeFile(sql, earlier ?? [folder, ...dateFolders, name].join('/'), format, {
    ...implied,
    ...options,
  });
}
