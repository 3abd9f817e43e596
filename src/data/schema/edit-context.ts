import { createHash } from 'node:crypto';
import type { QueryRunner } from 'typeorm';
import type { Logger } from '../../core/index.js';
import type { Dialect } from '../dialect.js';
import type { ChangeJournal } from './change-journal.js';

/** What every part of a schema change works with. */
export interface EditContext {
  readonly runner: QueryRunner;
  readonly dialect: Dialect;
  readonly logger: Logger;
  readonly journal: ChangeJournal;
  /**
   * The salt goes into the names of indexes, so that the index of a renamed column is never in the
   * way.
   */
  readonly salt: string;
  /**
   * Whether the database was empty when this run began, so that the migrations made all that is in
   * it.
   */
  readonly isFromScratch: boolean;
}

/** Names an index or a foreign key that Tenon makes. `isTenonName` recognises the name later. */
export function objectName(
  { salt }: EditContext,
  prefix: 'ix' | 'uq' | 'fk',
  table: string,
  parts: readonly string[],
): string {
  const hash = createHash('sha256')
    .update([salt, table, ...parts].join('.'))
    .digest('hex')
    .slice(0, 8);
  const label = [table, ...parts].join('_').replace(/\W/g, '').slice(0, 50);
  return `${prefix}_${label}_${hash}`;
}
