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
import { asksNothing, byId, knownKeys, notFound, specific } from './arguments.js';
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
import { namingMissingRows, namingReferrers } from './references.js';
import type { TableStore } from './table-store.js';
import { checked, checkedChanges, insertAll } from './writes.js';

const stores = new WeakMap<object, TableStore>();

export function attachStore<R extends object>(repository: R, store: TableStore): R {
  stores.set(repository, store);
  return repository;
}

/** Undefined for a repository of the user's that has no table. */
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
  others: readonly Id[],
): Promise<void> =>
  store.database.transactions.run(
    () => changeLinks(store, relationFor(store.table, name), id, change, others),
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
    const record = await checked(store, store.table.readNew, data);
    return (await namingMissingRows(store, [record], insertAll(store, [record])))[0] as T;
  }

  /** Stores all the rows or none, and resolves to them in the same order. */
  async createMany(data: readonly Values<T>[]): Promise<T[]> {
    const store = storeOf(this);
    const read = arrayReader({ options: {} }, store.table.readNew);
    const records = await checked<Row[]>(store, read, data);
    return (await namingMissingRows(store, records, insertAll(store, records))) as T[];
  }

  /** The row with this id. Throws `NotFoundError` when there is none. */
  async get(id: Id, options?: ReadOptions<T>): Promise<T> {
    const found = await this.find(id, options);
    if (found === null) throw notFound(storeOf(this), id);
    return found;
  }

  /** The row with this id, or null. */
  async find(id: Id, options?: ReadOptions<T>): Promise<T | null> {
    const store = storeOf(this);
    const where = byId(store, id) as Where<T>;
    // A subclass may narrow every look-up by overriding findBy.
    if (!asksNothing(options) || this.findBy !== Repository.prototype.findBy) {
      return this.findBy(where, options);
    }
    const [row] = (await store.selectById(id)).records as Row[];
    return row ? (store.hydrate(row) as T) : null;
  }

  /** The one row that matches. Throws `NotFoundError` or `MultipleRecordsError` otherwise. */
  async getBy(where: Where<T>, options?: ReadOptions<T>): Promise<T> {
    const found = await this.findBy(where, options);
    if (found === null) throw notFound(storeOf(this));
    return found;
  }

  /** The one row that matches, or null. Throws `MultipleRecordsError` when several do. */
  async findBy(where: Where<T>, options: ReadOptions<T> = {}): Promise<T | null> {
    const store = storeOf(this);
    const query = merged(knownKeys(options), { where: specific(where), limit: 2 });
    const rows = await store.select(query);
    if (rows.length > 1) {
      throw new MultipleRecordsError(`More than one ${store.table.model.name} matches.`);
    }
    return ((await materialise(store, rows, query))[0] ?? null) as T | null;
  }

  async list<K extends FieldName<T> = never>(
    query: ListQuery<T, K> = {},
  ): Promise<Selected<T, K>[]> {
    const store = storeOf(this);
    const known = knownKeys(query, 'limit', 'offset');
    return (await materialise(store, await store.select(known), known)) as Selected<T, K>[];
  }

  /** One page, in the style that `paginate` names. */
  async page<Style extends PaginationStyle = 'page', K extends FieldName<T> = never>(
    query: PageQuery<T, Style, K> = {},
  ): Promise<Page<Selected<T, K>, Style>> {
    return (await readPage(
      storeOf(this),
      knownKeys(query, ...PAGE_REQUEST_KEYS),
      windowOf(query),
    )) as Page<Selected<T, K>, Style>;
  }

  /** Every matching row, read `batchSize` (1,000) at a time. */
  stream<K extends FieldName<T> = never>(
    query: Selection<T, K> & { readonly batchSize?: number } = {},
  ): AsyncIterable<Selected<T, K>> {
    return streamRows(
      storeOf(this),
      knownKeys(query, 'batchSize'),
      query.batchSize ?? 1000,
    ) as AsyncIterable<Selected<T, K>>;
  }

  async count(
    where: Where<T> = {},
    { withDeleted }: Pick<ReadOptions<T>, 'withDeleted'> = {},
  ): Promise<number> {
    return storeOf(this).count({ where, withDeleted });
  }

  async exists(
    where: Where<T>,
    { withDeleted }: Pick<ReadOptions<T>, 'withDeleted'> = {},
  ): Promise<boolean> {
    return (
      (await storeOf(this).select({ where: specific(where), withDeleted, select: [], limit: 1 }))
        .length > 0
    );
  }

  /**
   * Writes only the given fields, and returns the row as it then is. If `patch` has the model's
   * version and the row has another, it throws `StaleVersionError`.
   */
  async update(id: Id, patch: Values<T>): Promise<T> {
    const store = storeOf(this);
    const key = byId(store, id);
    const [changes, version] = await checkedChanges(store, patch);
    const where = { ...key, ...version };
    const row =
      Object.keys(changes).length > 0
        ? await namingMissingRows(store, [changes], store.updateOne(key, { where }, changes))
        : (await store.select({ where }))[0];
    if (row) return store.hydrate(row) as T;
    if (version === undefined || (await store.count({ where: key })) === 0) {
      throw notFound(store, id);
    }
    throw new StaleVersionError(`${store.table.model.name} ${id} has changed since it was read.`);
  }

  /** Writes the given fields to every matching row, and resolves to how many those were. A version in `patch` is one more condition. */
  async updateMany(where: Where<T>, patch: Values<T>): Promise<number> {
    const store = storeOf(this);
    specific(where);
    const [changes, version] = await checkedChanges(store, patch);
    const query = { where: version ? { $and: [where, version] } : where };
    return Object.keys(changes).length > 0
      ? namingMissingRows(store, [changes], store.update(query, changes))
      : store.count(query);
  }

  /** Throws `NotFoundError` when there is no such row. `permanent` overrides a model's `softDelete`. */
  async delete(
    id: Id,
    { permanent = false }: { readonly permanent?: boolean } = {},
  ): Promise<void> {
    const store = storeOf(this);
    const count = await namingReferrers(store, id, remove(store, byId(store, id), permanent));
    if (count === 0) throw notFound(store, id);
  }

  /** Resolves to how many rows matched. */
  async deleteMany(
    where: Where<T>,
    { permanent = false }: { readonly permanent?: boolean } = {},
  ): Promise<number> {
    return remove(storeOf(this), specific(where), permanent);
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

  /** Adds rows to a many-to-many relation. Those that are in it already stay. */
  async link(id: Id, relation: RelationName<T>, ids: readonly Id[]): Promise<void> {
    await relink(storeOf(this), id, relation, 'add', ids);
  }

  async unlink(id: Id, relation: RelationName<T>, ids: readonly Id[]): Promise<void> {
    await relink(storeOf(this), id, relation, 'remove', ids);
  }

  /** Makes a many-to-many relation hold exactly these rows. Links to soft-deleted rows stay, for when those are restored. */
  async setLinks(id: Id, relation: RelationName<T>, ids: readonly Id[]): Promise<void> {
    await relink(storeOf(this), id, relation, 'set', ids);
  }

  /** How many rows a relation has for each of these ids, without loading them. */
  async countRelated(relation: RelationName<T>, ids: readonly Id[]): Promise<Map<Id, number>> {
    return countRelated(storeOf(this), relation, ids);
  }

  /** TypeORM's query builder, for everything else. The alias is the table's name by default. */
  createQueryBuilder(alias?: string): SelectQueryBuilder<T> {
    const { table, database } = storeOf(this);
    const builder = database.dataSource.createQueryBuilder(table.model.target, alias ?? table.name);
    return withBracketedJoins(builder as SelectQueryBuilder<T>);
  }

  /**
   * One page of a builder's query, with a count that is right under joins and groups. The items are
   * rows of the model if the builder selects those, and otherwise, or with `raw`, its raw rows.
   */
  async paginate<Item = T, Style extends PaginationStyle = 'page'>(
    builder: SelectQueryBuilder<T>,
    request: PageRequest<Style> & Pick<Selection<T>, 'sort'> & { readonly raw?: boolean } = {},
  ): Promise<Page<Item, Style>> {
    return (await new BuilderPages(storeOf(this), builder).read(
      windowOf(request),
      request,
    )) as Page<Item, Style>;
  }
}
