import { isDate } from 'node:util/types';
import { ValidationRun, type Reader } from '../../model/index.js';
import { AlreadyExistsError, invalidQuery } from '../errors.js';
import { CONFLICT_RETRIES } from '../transactions/unit-of-work.js';
import { inBatches } from './batches.js';
import type { Row } from './query.js';
import { MAX_PARAMETERS, type TableStore } from './table-store.js';

const ROWS_PER_INSERT = 500;
/** At up to three bytes each, this keeps a statement below MariaDB's 16 MB for a packet. */
const CHARACTERS_PER_INSERT = 2_000_000;

/** The estimate for a number, a boolean or a date. */
const CHARACTERS_PER_SCALAR = 32;

function charactersIn(records: readonly Row[]): number {
  let count = 0;
  for (const record of records) {
    for (const value of Object.values(record)) {
      if (typeof value === 'string') count += value.length;
      else if (typeof value === 'object' && !isDate(value)) count += JSON.stringify(value).length;
      else count += CHARACTERS_PER_SCALAR;
    }
  }
  return count;
}

/** Halves a batch until it is small enough, or is one row. */
function splitToFit(records: readonly Row[]): (readonly Row[])[] {
  if (records.length === 1 || charactersIn(records) <= CHARACTERS_PER_INSERT) return [records];
  return inBatches(records, Math.ceil(records.length / 2)).flatMap(splitToFit);
}

/** Checks values that code is about to store. Anything else in them is left out. */
export async function checkValues<T = Row>(
  { table }: TableStore,
  read: Reader,
  values: unknown,
): Promise<T> {
  for (const name of table.relations.keys()) {
    const records = [values].flat() as (Row | null | undefined)[];
    if (records.every((record) => record?.[name] === undefined)) continue;
    throw invalidQuery(
      `${table.model.name}.${name} is a relation, which is not written with the row.`,
      'Set its foreign key, create its rows with their own repository, or use link().',
    );
  }
  const run = new ValidationRun();
  const result = read(values, run);
  if (run.size > 0) await run.finish();
  return result as T;
}

/**
 * Checks a patch, and splits it into its changes and the condition on its version, if it has one.
 */
export async function checkPatch(
  store: TableStore,
  patch: unknown,
): Promise<[changes: Row, version: Row | undefined]> {
  const key = store.table.version?.property.name ?? '';
  const { [key]: version, ...changes } = await checkValues(store, store.table.readChanges, patch);
  return [changes, version === undefined ? undefined : { [key]: version }];
}

/**
 * Inserts rows whose ids the database generates. On PostgreSQL, rows that plain SQL has inserted
 * with their ids leave the counter behind, so after a clash it is advanced for a second try.
 */
async function insertWithGeneratedIds(store: TableStore, records: readonly Row[]): Promise<Row[]> {
  const { table, database } = store;
  try {
    return await store.insert(records);
  } catch (error) {
    const isIdTaken =
      error instanceof AlreadyExistsError && error.errors?.[0]?.field === table.id.property.name;
    const advance = isIdTaken && database.dialect.advanceId?.(table.name, table.id.name);
    if (!advance) throw error;
    await database.query(...advance);
    return store.insert(records);
  }
}

async function insertBatch(store: TableStore, records: readonly Row[]): Promise<Row[]> {
  const { table, database } = store;
  const key = table.id.property.name;
  const ids = records.map((record) => record[key]);
  const generatesIds = ids[0] === undefined;
  const inserting = generatesIds ? insertWithGeneratedIds(store, records) : store.insert(records);
  const rows = (await inserting).map(store.hydrate);
  // RETURNING promises no order, but counted ids rise with the order of the values.
  if (generatesIds) return rows.sort((a, b) => Number(a[key]) - Number(b[key]));
  const advance =
    table.id.definition.generated &&
    database.dialect.advanceId?.(table.name, table.id.name, Math.max(...(ids as number[])));
  if (advance) await database.query(...advance);
  const byId = new Map(rows.map((row) => [row[key], row]));
  return ids.map((id, index) => byId.get(id) ?? rows[index] ?? {});
}

/** Inserts checked records, all or none, and resolves to their rows in the same order. */
export function insertAll(store: TableStore, records: readonly Row[]): Promise<Row[]> {
  if (records.length === 1) return insertBatch(store, records);
  const { table, database } = store;
  const withIds = records.filter((record) => record[table.id.property.name] !== undefined).length;
  const isMixed = withIds > 0 && withIds < records.length;
  const maxRows = Math.min(ROWS_PER_INSERT, Math.floor(MAX_PARAMETERS / table.columns.length));
  const batches = inBatches(records, isMixed ? 1 : maxRows).flatMap(splitToFit);
  const work = async (): Promise<Row[]> => {
    const rows: Row[] = [];
    for (const batch of batches) rows.push(...(await insertBatch(store, batch)));
    return rows;
  };
  return batches.length > 1
    ? database.transactions.run(work, { retries: CONFLICT_RETRIES })
    : work();
}
