import type { Storage } from '../../../storage/storage.js';
import type { Action, Metadata } from '../actions.js';
import { DeltaLog } from '../log.js';
import type { SqlDialect } from './tokens.js';

/**
 * Returns the dialect of a commit's writer, or undefined for Tenon, which writes no expressions.
 */
function dialectOfCommit(actions: readonly Action[]): SqlDialect | undefined {
  const { engineInfo, clientVersion } =
    actions.find(({ commitInfo }) => commitInfo)?.commitInfo ?? {};
  if (engineInfo === 'Tenon') return undefined;
  return (engineInfo ?? clientVersion)?.startsWith('delta-rs') ? 'datafusion' : 'spark';
}

const containsText = ({ configuration, schemaString }: Metadata, text: string): boolean =>
  Object.values(configuration ?? {}).includes(text) || schemaString.includes(JSON.stringify(text));

/**
 * Returns the dialect of the writer that put this text into the table's metadata. If that commit
 * has been cleaned away, it returns the dialect of the table's other writers, or undefined if they
 * differ.
 */
export async function dialectOfAuthor(
  location: string,
  storage: Storage,
  text: string,
): Promise<SqlDialect | undefined> {
  const log = await DeltaLog.list(storage, location);
  const writers = new Set<SqlDialect>();
  let author: SqlDialect | undefined;
  for (const version of log.commits.toReversed()) {
    const actions = await log.commit(version);
    const dialect = dialectOfCommit(actions);
    const metadata = actions.find(({ metaData }) => metaData)?.metaData;
    if (metadata && !containsText(metadata, text)) return author;
    if (metadata) author = dialect;
    if (dialect) writers.add(dialect);
  }
  if (log.commits[0] === 0) return author;
  return writers.size === 1 ? [...writers][0] : undefined;
}
