import { createHash } from 'node:crypto';
import type { QueryRunner } from 'typeorm';
import type { Logger } from '../../core/index.js';
import type { Dialect } from '../dialect.js';
import type { ChangeJournal } from './change-journal.js';

/** What every part of a schema change works with. */
export interface Editing {
  readonly runner: QueryRunner;
  readonly dialect: Dialect;
  readonly logger: Logger;
  readonly journal: ChangeJournal;
  /** It goes into the names of indexes, so that one from a renamed column is never in the way. */
  readonly salt: string;
  /** The database was empty when this run began, so the migrations themselves made all that is in it. */
  readonly isFromScratch: boolean;
}

/** The name of an index or foreign key that Tenon makes. `isTenonName` recognises it later. */
export function objectName(
  { salt }: Editing,
  prefix: 'ix' | 'uq' | 'fk',
  table: string,
  parts: readonly string[],
): string {
  const hash = createHash('sha256')
    .update([salt, table, ...parts].join('.'))
    .digest('hex')
    .slice(0, 8);
  return `${prefix}_${[table, ...parts].join('_').replace(/\W/g, '').slice(0, 50)}_${hash}`;
}
