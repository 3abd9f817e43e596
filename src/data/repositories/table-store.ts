import { TenonError, wholeNumber } from '../../core/index.js';
import type { Bind, Outcome } from '../dialect.js';
import { invalidQuery } from '../errors.js';
import { orderSql, sortColumns } from '../sql/order-sql.js';
import { columnFor, operandOf, WhereSql } from '../sql/where-sql.js';
import { bindStored, type Column } from '../tables/column.js';
import { hydrator } from '../tables/hydrate.js';
import type { Table } from '../tables/table.js';
import type { TransactionalDatabase } from '../transactions/transactions.js';
import { CONFLICT_RETRIES } from '../transactions/unit-of-work.js';
import type { Query, Row } from './query.js';

/** A little under the least that the databases allow, which is SQLite's. */
export const MAX_PARAMETERS = 32_000;

/** The largest page, and the row that shows whether there is another. */
const LARGEST_WRITTEN_LIMIT = 101;

/** SQLite plans a statement anew whenever its LIMIT is bound, so the common ones are written out. */
function windowSql({ limit, offset = 0 }: Query, bind: Bind): string {
  const most = wholeNumber('limit', limit ?? Number.MAX_SAFE_INTEGER, 0);
  if (limit === undefined && offset === 0) return '';
  return ` LIMIT ${most <= LARGEST_WRITTEN_LIMIT ? most : bind(most)}${offset === 0 ? '' : ` OFFSET ${bind(wholeNumber('offset', offset, 0))}`}`;
}

/** A field that gets a value of its own in each row, by the row's id. */
type EachRow = readonly [field: string, values: ReadonlyMap<unknown, unknown>];

/** A further condition, which comes first in the statement. */
export type Restriction = (bind: Bind) => string;

const selectionOf = (columns: Iterable<Column>): string =>
  [...columns]
    .map(({ sql, type }) => (type.select ? `${type.select(sql)} AS ${sql}` : sql))
    .join(', ');

/** A database as repositories see it, with a store for each of its tables. */
export interface StoreDatabase extends TransactionalDatabase {
  store(table: Table): TableStore;
}

/** The statements on one model's table. Rows come back as the driver gives them. */
export class TableStore {
  readonly hydrate: (row: Row) => Row;
  readonly #selection: string;
  readonly #names: string;
  #byId: string | undefined;

  constructor(
    readonly table: Table,
    readonly database: StoreDatabase,
  ) {
    this.hydrate = hydrator(table);
    this.#selection = selectionOf(table.columns);
    this.#names = table.columns.map(({ sql }) => sql).join(', ');
  }

  /** Inserts checked records. */
  insert(records: readonly Row[]): Promise<Row[]> {
    const { table, database } = this;
    const now = new Date();
    const managed: Row = { version: 1, createdAt: now, updatedAt: now };
    const valueOf = (record: Row, column: Column, bind: Bind): string => {
      const value = record[column.property.name] ?? managed[column.spec.role ?? ''];
      return value === undefined && column === table.id
        ? database.dialect.nextId
        : bindStored(column, column.encode(value), bind);
    };
    return this.rows((bind) => {
      const tuples = records.map(
        (record) => `(${table.columns.map((column) => valueOf(record, column, bind)).join(', ')})`,
      );
      return `INSERT INTO ${table.sql} (${this.#names}) VALUES ${tuples.join(', ')} RETURNING ${this.#selection}`;
    });
  }

  /** The commonest statement of all, written once. */
  selectById(id: unknown): Promise<Outcome> {
    const { table, database } = this;
    const operand = operandOf(table.id, id);
    if (operand === undefined) return Promise.resolve({ records: [] });
    const bind = (): string => database.dataSource.driver.createParameter('', 0);
    this.#byId ??= `SELECT ${this.#selection} FROM ${table.sql} WHERE ${this.#where({ where: { [table.id.property.name]: id } }, bind)}`;
    return database.query(this.#byId, [operand]);
  }

  select(query: Query, restriction?: Restriction): Promise<Row[]> {
    const { table, database } = this;
    const { select, lock } = query;
    const keys = sortColumns(table, query.sort);
    // Cursors and relations need their keys, whether or not the caller does.
    const needed = select && [
      ...select.map((name) => columnFor(table, name)),
      ...keys.map(({ column }) => column),
      ...table.references.keys(),
    ];
    if (lock && (database.transactions.current()?.options ?? { readOnly: true }).readOnly) {
      throw new TenonError(
        'TENON_INVALID_TRANSACTION',
        'A row is locked outside a transaction that can write.',
        'Call it inside UnitOfWork.run or a @Transactional method.',
      );
    }
    return this.rows(
      (bind) =>
        `SELECT ${needed ? selectionOf(new Set(needed)) : this.#selection} FROM ${table.sql} WHERE ${this.#where(query, bind, restriction)} ` +
        `${orderSql(table, keys, database.dialect)}${windowSql(query, bind)}` +
        (lock ? ` ${database.dialect.lockRows}` : ''),
    );
  }

  async count(query: Query): Promise<number> {
    const [row] = await this.rows(
      (bind) => `SELECT COUNT(*) AS n FROM ${this.table.sql} WHERE ${this.#where(query, bind)}`,
    );
    return Number(row?.n);
  }

  /** Writes checked changes, and resolves to how many rows matched. */
  async update(query: Query, changes: Row): Promise<number> {
    return (await this.execute((bind) => this.#update(query, changes, bind))).affected ?? 0;
  }

  /** Writes checked changes to the row with this id if it matches, and resolves to it as it then is. */
  async updateOne(id: Row, query: Query, changes: Row): Promise<Row | undefined> {
    const { dialect, transactions } = this.database;
    if (dialect.updateReturns) return (await this.updateReturning(query, changes))[0];
    const work = async (): Promise<Row | undefined> =>
      (await this.update(query, changes)) === 0
        ? undefined
        : (await this.select({ where: id, withDeleted: true }))[0];
    return transactions.current() ? work() : transactions.run(work, { retries: CONFLICT_RETRIES });
  }

  /** For a dialect with `updateReturns`. */
  updateReturning(query: Query, changes: Row, each?: EachRow): Promise<Row[]> {
    const columns = query.select?.map((name) => columnFor(this.table, name));
    return this.rows(
      (bind) =>
        `${this.#update(query, changes, bind, each)} RETURNING ${columns ? selectionOf(columns) : this.#selection}`,
    );
  }

  async delete(query: Query): Promise<number> {
    return (
      (
        await this.execute(
          (bind) => `DELETE FROM ${this.table.sql} WHERE ${this.#where(query, bind)}`,
        )
      ).affected ?? 0
    );
  }

  async rows(write: (bind: Bind) => string): Promise<Row[]> {
    return (await this.execute(write)).records as Row[];
  }

  execute(write: (bind: Bind) => string): Promise<Outcome> {
    const { driver } = this.database.dataSource;
    const parameters: unknown[] = [];
    const sql = write((value) => driver.createParameter('', parameters.push(value) - 1));
    if (parameters.length > MAX_PARAMETERS) {
      throw invalidQuery(
        `A query has more than ${MAX_PARAMETERS} values.`,
        'Ask in several batches.',
      );
    }
    return this.database.query(sql, parameters);
  }

  #update(query: Query, changes: Row, bind: Bind, each?: EachRow): string {
    const { table } = this;
    const assignments = table.columns.flatMap((column) => {
      const { property, spec, sql, encode } = column;
      if (spec.role === 'version') return `${sql} = ${sql} + 1`;
      if (each?.[0] === property.name) {
        return `${sql} = CASE ${table.id.sql} ${[...each[1]].map(([id, own]) => `WHEN ${bind(table.id.encode(id))} THEN ${bindStored(column, encode(own), bind)}`).join(' ')} END`;
      }
      const value = spec.role === 'updatedAt' ? new Date() : changes[property.name];
      return value === undefined ? [] : `${sql} = ${bindStored(column, encode(value), bind)}`;
    });
    return `UPDATE ${table.sql} SET ${assignments.join(', ')} WHERE ${this.#where(query, bind)}`;
  }

  #where({ where = {}, withDeleted }: Query, bind: Bind, restriction?: Restriction): string {
    return `${restriction ? `${restriction(bind)} AND ` : ''}${new WhereSql(this.table, this.database.dialect, bind).write(where, withDeleted)}`;
  }
}
