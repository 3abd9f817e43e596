import { randomUUID } from 'node:crypto';
import { hasField, isNamed, isNested, Types, type Column } from '../../engine/column-type.js';
import type { FilePlan, NewFile } from '../../engine/session.js';
import { invalidTable } from '../../errors.js';
import { mapConcurrently } from '../../storage/map-concurrently.js';
import type { Connection } from '../duckdb/connection.js';
import type { Cluster } from './cluster.js';
import { sparkDialect } from './dialect.js';
import { measure, writeParts } from './parts.js';
import type { Expression } from './protocol.js';
import { cast, quoteName } from './syntax.js';

const NULL_FOLDER = '__HIVE_DEFAULT_PARTITION__';
const MAX_LABEL_LENGTH = 12;

/** A partition's value is read back from its folder's name, which must not depend on the cluster's locale. */
function folderValue({ sql, type }: FilePlan['partitions'][number]): string {
  const value = sparkDialect.tryCast(cast(sql, type), Types.string, type);
  return `CASE WHEN ${sparkDialect.fullMatch(value, `(?!${NULL_FOLDER})[\\w.-]+`)} THEN ${value} ELSE '~' || replace(replace(url_encode(${value}), '*', '%2A'), '%', '~') END`;
}

function valueIn(folder: string): string | null {
  const value = folder.slice(folder.indexOf('=') + 1);
  if (value === NULL_FOLDER) return null;
  return value.startsWith('~')
    ? decodeURIComponent(value.slice(1).replaceAll('~', '%').replaceAll('+', ' '))
    : value;
}

/** Spark leaves the columns that name folders out of the files, so each needs a name that no other has. */
function folderKeys({ partitions }: FilePlan, kept: readonly Column[]): string[] {
  const taken: { name: string }[] = [...kept];
  return partitions.map(({ label }) => {
    let key = label.replace(/\W|^_/g, 'x').slice(0, MAX_LABEL_LENGTH);
    while (taken.some(isNamed(key))) key += '_';
    taken.push({ name: key });
    return key;
  });
}

/** Spark can give a list's items no ids. With none at all, readers go by the table's name mapping. */
function withIds(kept: readonly Column[], plan: FilePlan): Expression[] {
  const { fieldIds, needsFieldIds, folder } = plan;
  if (needsFieldIds && kept.some(({ type }) => hasField(type, () => true))) {
    throw invalidTable(
      `${folder} uses columnMapping by id, and Spark Connect cannot give ids to the fields of a struct.`,
      'Write this table with the DuckDB engine.',
    );
  }
  const ids = needsFieldIds || !kept.some(({ type }) => isNested(type)) ? fieldIds : undefined;
  return kept.map((column) => ({
    alias: {
      of: { text: { sql: quoteName(column.name) } },
      name: [column.name],
      metadata: JSON.stringify({ 'parquet.field.id': ids?.[column.name]?.id }),
    },
  }));
}

/**
 * Writes a table's new files. They stay in a folder of this write's own, since moving an object
 * means copying it.
 */
export async function writeParquet(
  cluster: Cluster,
  local: Connection,
  sql: string,
  plan: FilePlan,
): Promise<NewFile[]> {
  const kept = (await cluster.describe(sql)).filter(
    (column) => !plan.omitted.includes(column.name),
  );
  const keys = folderKeys(plan, kept);
  const items = [
    ...kept.map((column) => quoteName(column.name)),
    ...plan.partitions.map(
      (partition, index) => `${folderValue(partition)} AS ${quoteName(String(keys[index]))}`,
    ),
  ];
  // Otherwise each task would write a small file in each partition.
  const hint = keys.length > 0 ? `REBALANCE(${keys.map(quoteName).join(', ')})` : 'REBALANCE';
  const query = {
    sql: `SELECT /*+ ${hint} */ * FROM (SELECT ${items.join(', ')} FROM (${sql}) t)`,
  };
  const input = {
    project: {
      input: { query },
      items: [...withIds(kept, plan), ...keys.map((key) => ({ text: { sql: quoteName(key) } }))],
    },
  };
  const folder = `${plan.folder}/${randomUUID()}`;
  try {
    const parts = await writeParts(cluster, input, folder, {
      format: 'parquet',
      partitionBy: keys,
      options: { compression: plan.tuning?.compression ?? 'snappy' },
    });
    const files = await measure(local, parts, kept);
    await mapConcurrently(
      files.filter(({ rows }) => rows === 0),
      ({ location }) => cluster.storage.remove(location),
    );
    await cluster.storage.prune(folder);
    return files
      .filter(({ rows }) => rows > 0)
      .map(({ location, path, rows, size, bounds }) => ({
        location,
        rows,
        size,
        bounds,
        partition: path.split('/').slice(0, -1).map(valueIn),
      }));
  } catch (error) {
    await cluster.storage.remove(folder).catch(() => undefined);
    throw error;
  }
}
