import type { SelectQueryBuilder } from 'typeorm';
import {
  merged,
  PAGE_REQUEST_KEYS,
  windowOf,
  type Page,
  type PageRequest,
  type PaginationStyle,
} from '../../core/index.js';
import { arrayReader } from '../../model/index.js';
import { invalidQuery, MultipleRecordsError, StaleVersionError } from '../errors.js';
import { CONFLICT_RETRIES } from '../transactions/unit-of-work.js';
import { byId, checkQueryKeys, isPlainLookup, notFound, requireConditions } from './arguments.js';
import { withBracketedJoins } from './bracketed-joins.js';
import { BuilderPages } from './builder-pages.js';
import { countRelated } from './count-related.js';
import { changeLinks, type LinkChange } from './links.js';
import { materialise, relationFor } from './load.js';
import { readPage, streamRows } from './pages.js';
import type {
  FieldName,
  Id,
  ListQuery,
  PageQuery,
  ReadOptions,
  RelationName,
  Row,
  Selected,
  Selection,
  Values,
  Where,
} from './query.js';
import { explainMissingRows, explainReferrers } from './references.js';
import type { TableStore } from './table-store.js';
import { checkPatch, checkValues, insertAll } from './writes.js';

const DEFAULT_BATCH_SIZE = 1000;

const stores = new WeakMap<object, TableStore>();

export function attachStore<R extends object>(repository: R, store: TableStore): R {
  stores.set(repository, store);
  return repository;
}

/** Returns a repository's store, or undefined for a custom repository that has no table. */
export const attachedStore = (repository: object): TableStore | undefined => stores.get(repository);

export function storeOf(repository: object): TableStore {
  const store = stores.get(repository);
  if (store) return store;
  throw invalidQuery(
    'This repository has no table.',
    'Inject it with @InjectRepository(Model), and do not query from its constructor.',
  );
}

function remove(store: TableStore, where: unknown, permanent: boolean): Promise<number> {
  const { deletedAt } = store.table;
  return deletedAt && !permanent
    ? store.update({ where }, { [deletedAt.property.name]: new Date() })
    : store.delete({ where, withDeleted: true });
}

const relink = (
  store: TableStore,
  id: Id,
  name: string,
  change: LinkChange,
  remoteIds: readonly Id[],
): Promise<void> =>
  store.database.transactions.run(
    () => changeLinks(store, relationFor(store.table, name), id, change, remoteIds),
    { retries: CONFLICT_RETRIES },
  );

/**
 * Reads and writes one model's rows. Calls made inside a transaction join it.
 *
 * @example
 * constructor(@InjectRepository(Book) private readonly books: Repository<Book>) {}
 */
export class Repository<T extends object> {
  /** Stores a new row, with defaults and generated values filled in. */
  async create(data: Values<T>): Promise<T> {
    const store = storeOf(this);
    const record = await checkValues(store, store.table.readNew, data);
    const rows = await explainMissingRows(store, [record], insertAll(store, [record]));
    return rows[0] as T;
  }

  /** Stores all the rows or none, and resolves to them in the same order. */
  async createMany(data: readonly Values<T>[]): Promise<T[]> {
    const store = storeOf(this);
    const read = arrayReader({ options: {} }, store.table.readNew);
    const records = await checkValues<Row[]>(store, read, data);
    return (await explainMissingRows(store, records, insertAll(store, records))) as T[];
  }

  /** Reads the row with this id. Throws `NotFoundError` if there is none. */
  async get(id: Id, options?: ReadOptions<T>): Promise<T> {
    const found = await this.find(id, options);
    if (found === null) throw notFound(storeOf(this), id);
    return found;
  }

  /** Reads the row with this id, or resolves to null if there is none. */
  async find(id: Id, options?: ReadOptions<T>): Promise<T | null> {
    const store = storeOf(this);
    const where = byId(store, id) as Where<T>;
    // A subclass may narrow every look-up by overriding findBy.
    if (!isPlainLookup(options) || this.findBy !== Repository.prototype.findBy) {
      return this.findBy(where, options);
    }
    const [row] = (await store.selectById(id)).records as Row[];
    return row ? (store.hydrate(row) as T) : null;
  }

  /**
   * Reads the one row that matches. Throws `NotFoundError` if none does, and `MultipleRecordsError`
   * if several do.
   */
  async getBy(where: Where<T>, options?: ReadOptions<T>): Promise<T> {
    const found = await this.findBy(where, options);
    if (found === null) throw notFound(storeOf(this));
    return found;
  }

  /**
   * Reads the one row that matches, or resolves to null if none does. Throws `MultipleRecordsError`
   * if several do.
   */
  async findBy(where: Where<T>, options: ReadOptions<T> = {}): Promise<T | null> {
    const store = storeOf(this);
    const query = merged(checkQueryKeys(options), { where: requireConditions(where), limit: 2 });
    const rows = await store.select(query);
    if (rows.length > 1) {
      throw new MultipleRecordsError(`More than one ${store.table.model.name} matches.`);
    }
    const instances = await materialise(store, rows, query);
    return (instances[0] ?? null) as T | null;
  }

  /** Reads all the rows that match, or those within `limit` and `offset`. */
  async list<K extends FieldName<T> = never>(
    query: ListQuery<T, K> = {},
  ): Promise<Selected<T, K>[]> {
    const store = storeOf(this);
    const checkedQuery = checkQueryKeys(query, 'limit', 'offset');
    const rows = await store.select(checkedQuery);
    return (await materialise(store, rows, checkedQuery)) as Selected<T, K>[];
  }

  /** Reads one page of rows, in the pagination style that `paginate` names. */
  async page<Style extends PaginationStyle = 'page', K extends FieldName<T> = never>(
    query: PageQuery<T, Style, K> = {},
  ): Promise<Page<Selected<T, K>, Style>> {
    const page = await readPage(
      storeOf(this),
      checkQueryKeys(query, ...PAGE_REQUEST_KEYS),
      windowOf(query),
    );
    return page as Page<Selected<T, K>, Style>;
  }

  /** Yields every matching row. It reads `batchSize` rows at a time, 1,000 by default. */
  stream<K extends FieldName<T> = never>(
    query: Selection<T, K> & { readonly batchSize?: number } = {},
  ): AsyncIterable<Selected<T, K>> {
    return streamRows(
      storeOf(this),
      checkQueryKeys(query, 'batchSize'),
      query.batchSize ?? DEFAULT_BATCH_SIZE,
    ) as AsyncIterable<Selected<T, K>>;
  }

  /** Counts the rows that match. */
  async count(
    where: Where<T> = {},
    { withDeleted }: Pick<ReadOptions<T>, 'withDeleted'> = {},
  ): Promise<number> {
    return storeOf(this).count({ where, withDeleted });
  }

  /** Resolves to whether any row matches. */
  async exists(
    where: Where<T>,
    { withDeleted }: Pick<ReadOptions<T>, 'withDeleted'> = {},
  ): Promise<boolean> {
    const rows = await storeOf(this).select({
      where: requireConditions(where),
      withDeleted,
      select: [],
      limit: 1,
    });
    return rows.length > 0;
  }

  /**
   * Writes only the fields in `patch`, and resolves to the updated row. If `patch` has the model's
   * version field and the row's version differs, it throws `StaleVersionError` (optimistic
   * locking).
   */
  async update(id: Id, patch: Values<T>): Promise<T> {
    const store = storeOf(this);
    const key = byId(store, id);
    const [changes, version] = await checkPatch(store, patch);
    const where = { ...key, ...version };
    const row =
      Object.keys(changes).length > 0
        ? await explainMissingRows(store, [changes], store.updateOne(key, { where }, changes))
        : (await store.select({ where }))[0];
    if (row) return store.hydrate(row) as T;
    if (version === undefined || (await store.count({ where: key })) === 0) {
      throw notFound(store, id);
    }
    throw new StaleVersionError(`${store.table.model.name} ${id} has changed since it was read.`);
  }

  /**
   * Writes the fields in `patch` to every matching row, and resolves to the number of those rows. A
   * version in `patch` is one more condition.
   */
  async updateMany(where: Where<T>, patch: Values<T>): Promise<number> {
    const store = storeOf(this);
    requireConditions(where);
    const [changes, version] = await checkPatch(store, patch);
    const query = { where: version ? { $and: [where, version] } : where };
    return Object.keys(changes).length > 0
      ? explainMissingRows(store, [changes], store.update(query, changes))
      : store.count(query);
  }

  /**
   * Deletes the row with this id, and throws `NotFoundError` if there is none. `permanent`
   * overrides a model's `softDelete`.
   */
  async delete(
    id: Id,
    { permanent = false }: { readonly permanent?: boolean } = {},
  ): Promise<void> {
    const store = storeOf(this);
    const count = await explainReferrers(store, id, remove(store, byId(store, id), permanent));
    if (count === 0) throw notFound(store, id);
  }

  /** Deletes every matching row, and resolves to the number of those rows. */
  async deleteMany(
    where: Where<T>,
    { permanent = false }: { readonly permanent?: boolean } = {},
  ): Promise<number> {
    return remove(storeOf(this), requireConditions(where), permanent);
  }

  /** Brings a soft-deleted row back. */
  async restore(id: Id): Promise<T> {
    const store = storeOf(this);
    const { deletedAt, model } = store.table;
    if (!deletedAt) {
      throw invalidQuery(
        `${model.name} has no soft delete.`,
        'Add softDelete: true to its @Model.',
      );
    }
    const where = byId(store, id);
    const row = await store.updateOne(
      where,
      { where, withDeleted: true },
      { [deletedAt.property.name]: null },
    );
    if (!row) throw notFound(store, id);
    return store.hydrate(row) as T;
  }

  /** Adds rows to a many-to-many relation. Rows that are already linked stay linked. */
  async link(id: Id, relation: RelationName<T>, ids: readonly Id[]): Promise<void> {
    await relink(storeOf(this), id, relation, 'add', ids);
  }

  /** Removes rows from a many-to-many relation. The rows themselves are not deleted. */
  async unlink(id: Id, relation: RelationName<T>, ids: readonly Id[]): Promise<void> {
    await relink(storeOf(this), id, relation, 'remove', ids);
  }

  /**
   * Makes a many-to-many relation hold exactly these rows. Links to soft-deleted rows stay, so that
   * they come back when those rows are restored.
   */
  async setLinks(id: Id, relation: RelationName<T>, ids: readonly Id[]): Promise<void> {
    await relink(storeOf(this), id, relation, 'set', ids);
  }

  /** Counts the related rows of each of these ids, without loading them. */
  async countRelated(relation: RelationName<T>, ids: readonly Id[]): Promise<Map<Id, number>> {
    return countRelated(storeOf(this), relation, ids);
  }

  /**
   * Creates TypeORM's query builder, for queries that the other methods cannot express. The alias
   * is the table's name by default.
   */
  createQueryBuilder(alias?: string): SelectQueryBuilder<T> {
    const { table, database } = storeOf(this);
    const builder = database.dataSource.createQueryBuilder(table.model.target, alias ?? table.name);
    return withBracketedJoins(builder as SelectQueryBuilder<T>);
  }

  /**
   * Reads one page of a builder's query, with a count that is right under joins and groups. The
   * items are instances of the model if the builder selects those. Otherwise, or with `raw`, they
   * are raw rows.
   */
  async paginate<Item = T, Style extends PaginationStyle = 'page'>(
    builder: SelectQueryBuilder<T>,
    request: PageRequest<Style> & Pick<Selection<T>, 'sort'> & { readonly raw?: boolean } = {},
  ): Promise<Page<Item, Style>> {
    const pages = new BuilderPages(storeOf(this), builder);
    return (await pages.read(windowOf(request), request)) as Page<Item, Style>;
  }
}
