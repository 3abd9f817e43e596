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

/** This is a little under the lowest limit of the databases, which is SQLite's. */
export const MAX_PARAMETERS = 32_000;

/** This covers the largest page, and the extra row that shows whether another page follows. */
const MAX_INLINE_LIMIT = 101;

/** SQLite plans a statement anew whenever its LIMIT is bound, so the common ones are written out. */
function windowSql({ limit, offset = 0 }: Query, bind: Bind): string {
  const rowLimit = wholeNumber('limit', limit ?? Number.MAX_SAFE_INTEGER, 0);
  if (limit === undefined && offset === 0) return '';
  const limitSql = ` LIMIT ${rowLimit <= MAX_INLINE_LIMIT ? rowLimit : bind(rowLimit)}`;
  if (offset === 0) return limitSql;
  return `${limitSql} OFFSET ${bind(wholeNumber('offset', offset, 0))}`;
}

/** A field that gets a value of its own in each row, by the row's id. */
type PerRowValues = readonly [field: string, values: ReadonlyMap<unknown, unknown>];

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
  readonly #columnList: string;
  #selectByIdSql: string | undefined;

  constructor(
    readonly table: Table,
    readonly database: StoreDatabase,
  ) {
    this.hydrate = hydrator(table);
    this.#selection = selectionOf(table.columns);
    this.#columnList = table.columns.map(({ sql }) => sql).join(', ');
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
      return `INSERT INTO ${table.sql} (${this.#columnList}) VALUES ${tuples.join(', ')} RETURNING ${this.#selection}`;
    });
  }

  /** Selects one row by its id. This is the commonest statement, so its SQL is built only once. */
  selectById(id: unknown): Promise<Outcome> {
    const { table, database } = this;
    const operand = operandOf(table.id, id);
    if (operand === undefined) return Promise.resolve({ records: [] });
    if (this.#selectByIdSql === undefined) {
      const placeholder = database.dataSource.driver.createParameter('', 0);
      const where = this.#whereSql({ where: { [table.id.property.name]: id } }, () => placeholder);
      this.#selectByIdSql = `SELECT ${this.#selection} FROM ${table.sql} WHERE ${where}`;
    }
    return database.query(this.#selectByIdSql, [operand]);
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
    if (lock && !this.#isInWritableTransaction()) {
      throw new TenonError(
        'TENON_INVALID_TRANSACTION',
        'A row is locked outside a transaction that can write.',
        'Call it inside UnitOfWork.run or a @Transactional method.',
      );
    }
    const selection = needed ? selectionOf(new Set(needed)) : this.#selection;
    const lockClause = lock ? ` ${database.dialect.lockRows}` : '';
    return this.rows((bind) => {
      const where = this.#whereSql(query, bind, restriction);
      const order = orderSql(table, keys, database.dialect);
      return `SELECT ${selection} FROM ${table.sql} WHERE ${where} ${order}${windowSql(query, bind)}${lockClause}`;
    });
  }

  async count(query: Query): Promise<number> {
    const [row] = await this.rows(
      (bind) => `SELECT COUNT(*) AS n FROM ${this.table.sql} WHERE ${this.#whereSql(query, bind)}`,
    );
    return Number(row?.n);
  }

  /** Writes checked changes, and resolves to how many rows matched. */
  async update(query: Query, changes: Row): Promise<number> {
    const { affected } = await this.execute((bind) => this.#updateSql(query, changes, bind));
    return affected ?? 0;
  }

  /**
   * Writes checked changes to the row with this id if it matches, and resolves to the updated row.
   */
  async updateOne(id: Row, query: Query, changes: Row): Promise<Row | undefined> {
    const { dialect, transactions } = this.database;
    if (dialect.updateReturns) return (await this.updateReturning(query, changes))[0];
    const work = async (): Promise<Row | undefined> => {
      if ((await this.update(query, changes)) === 0) return undefined;
      const [row] = await this.select({ where: id, withDeleted: true });
      return row;
    };
    return transactions.current() ? work() : transactions.run(work, { retries: CONFLICT_RETRIES });
  }

  /**
   * Writes checked changes, and resolves to the updated rows. The dialect must have
   * `updateReturns`.
   */
  updateReturning(query: Query, changes: Row, perRow?: PerRowValues): Promise<Row[]> {
    const columns = query.select?.map((name) => columnFor(this.table, name));
    const selection = columns ? selectionOf(columns) : this.#selection;
    return this.rows(
      (bind) => `${this.#updateSql(query, changes, bind, perRow)} RETURNING ${selection}`,
    );
  }

  async delete(query: Query): Promise<number> {
    const { affected } = await this.execute(
      (bind) => `DELETE FROM ${this.table.sql} WHERE ${this.#whereSql(query, bind)}`,
    );
    return affected ?? 0;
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

  #isInWritableTransaction(): boolean {
    const transaction = this.database.transactions.current();
    return transaction !== undefined && !transaction.options.readOnly;
  }

  #updateSql(query: Query, changes: Row, bind: Bind, perRow?: PerRowValues): string {
    const { table } = this;
    const assignments = table.columns.flatMap((column) => {
      const { property, spec, sql, encode } = column;
      if (spec.role === 'version') return `${sql} = ${sql} + 1`;
      if (perRow?.[0] === property.name) {
        const cases = [...perRow[1]].map(
          ([id, value]) =>
            `WHEN ${bind(table.id.encode(id))} THEN ${bindStored(column, encode(value), bind)}`,
        );
        return `${sql} = CASE ${table.id.sql} ${cases.join(' ')} END`;
      }
      const value = spec.role === 'updatedAt' ? new Date() : changes[property.name];
      return value === undefined ? [] : `${sql} = ${bindStored(column, encode(value), bind)}`;
    });
    return `UPDATE ${table.sql} SET ${assignments.join(', ')} WHERE ${this.#whereSql(query, bind)}`;
  }

  #whereSql({ where = {}, withDeleted }: Query, bind: Bind, restriction?: Restriction): string {
    const prefix = restriction ? `${restriction(bind)} AND ` : '';
    return prefix + new WhereSql(this.table, this.database.dialect, bind).write(where, withDeleted);
  }
}
