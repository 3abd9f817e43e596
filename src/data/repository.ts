import type { SelectQueryBuilder } from 'typeorm';
import { DEFAULT_PAGE_SIZE, NotFoundError, type Page } from '../core/index.js';
import { isRecord } from '../model/index.js';
import { invalidQuery, MultipleRecordsError, StaleVersionError } from './errors.js';
import type { Id, ListQuery, PageQuery, Row, Values, Where } from './query.js';
import { checked, wholeNumber, type TableStore } from './table-store.js';

const stores = new WeakMap<object, TableStore>();

export function attachStore<R extends object>(repository: R, store: TableStore): R {
  stores.set(repository, store);
  return repository;
}

function storeOf(repository: object): TableStore {
  const store = stores.get(repository);
  if (store) return store;
  throw invalidQuery('This repository has no table.', 'Inject it with @InjectRepository(Model).');
}

function byId({ table }: TableStore, id: unknown): Row {
  if (typeof id === 'string' || typeof id === 'number') return { [table.id.property.name]: id };
  throw invalidQuery(
    `A ${table.model.name} is asked for by an id that is not a number or a string.`,
    'Pass its id. To look it up by other fields, use getBy().',
  );
}

/** A look-up with no conditions would quietly answer with the first row. */
function specific<W>(where: W): W {
  if (isRecord(where) && Object.keys(where).length > 0) return where;
  throw invalidQuery('A look-up has no conditions.', 'Name at least one field.');
}

function notFound({ table }: TableStore, id?: Id): NotFoundError {
  return new NotFoundError(
    id === undefined
      ? `No ${table.model.name} matches.`
      : `${table.model.name} ${id} was not found.`,
  );
}

/**
 * Reads and writes one model's rows. Calls made inside a transaction join it.
 *
 * @example
 * constructor(@InjectRepository(Book) private readonly books: Repository<Book>) {}
 */
export class Repository<T extends object> {
  /** Stores a new row, with defaults and generated values filled in. */
  async create(data: Values<T>): Promise<T> {
    return (await storeOf(this).insert(data)) as T;
  }

  /** The row with this id. Throws `NotFoundError` when there is none. */
  async get(id: Id): Promise<T> {
    const found = await this.find(id);
    if (found === null) throw notFound(storeOf(this), id);
    return found;
  }

  /** The row with this id, or null. */
  async find(id: Id): Promise<T | null> {
    return this.findBy(byId(storeOf(this), id) as Where<T>);
  }

  /** The one row that matches. Throws `NotFoundError` or `MultipleRecordsError` otherwise. */
  async getBy(where: Where<T>): Promise<T> {
    const found = await this.findBy(where);
    if (found === null) throw notFound(storeOf(this));
    return found;
  }

  /** The one row that matches, or null. Throws `MultipleRecordsError` when several do. */
  async findBy(where: Where<T>): Promise<T | null> {
    const store = storeOf(this);
    const [first = null, second] = await store.select({ where: specific(where), limit: 2 });
    if (second) throw new MultipleRecordsError(`More than one ${store.table.model.name} matches.`);
    return first as T | null;
  }

  async list(query: ListQuery<T> = {}): Promise<T[]> {
    return (await storeOf(this).select(query)) as T[];
  }

  async page(query: PageQuery<T> = {}): Promise<Page<T>> {
    const { page = 1, pageSize = DEFAULT_PAGE_SIZE, count = true, ...selection } = query;
    const offset = (wholeNumber('page', page, 1) - 1) * wholeNumber('pageSize', pageSize, 1);
    const [data, total] = await Promise.all([
      this.list({ ...selection, limit: pageSize, offset }),
      count ? this.count(selection.where) : null,
    ]);
    return { data, meta: { page, page_size: pageSize, count: total } };
  }

  async count(where: Where<T> = {}): Promise<number> {
    return storeOf(this).count(where);
  }

  async exists(where: Where<T>): Promise<boolean> {
    return (await storeOf(this).select({ where: specific(where), limit: 1 })).length > 0;
  }

  /**
   * Writes only the given fields, and returns the row as it then is. If `patch` has the model's
   * version and the row has a newer one, it throws `StaleVersionError`.
   */
  async update(id: Id, patch: Values<T>): Promise<T> {
    const store = storeOf(this);
    const where = byId(store, id);
    const versionKey = store.table.version?.property.name ?? '';
    const { [versionKey]: version, ...changes } = await checked(store.table.readChanges, patch);
    const current = version === undefined ? where : { ...where, [versionKey]: version };
    const [row] =
      Object.keys(changes).length > 0
        ? await store.update(current, changes)
        : await store.select({ where: current });
    if (row) return row as T;
    if (version === undefined || (await store.count(where)) === 0) throw notFound(store, id);
    throw new StaleVersionError(`${store.table.model.name} ${id} has changed since it was read.`);
  }

  /** Throws `NotFoundError` when there is no such row. */
  async delete(id: Id): Promise<void> {
    const store = storeOf(this);
    if ((await store.delete(byId(store, id))) === 0) throw notFound(store, id);
  }

  /** TypeORM's query builder, for everything else. The alias is the table's name by default. */
  createQueryBuilder(alias?: string): SelectQueryBuilder<T> {
    const store = storeOf(this);
    return store.queryBuilder(alias ?? store.table.name) as SelectQueryBuilder<T>;
  }
}
