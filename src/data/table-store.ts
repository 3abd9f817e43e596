import type { ObjectLiteral, SelectQueryBuilder } from 'typeorm';
import { ValidationRun, type Reader } from '../model/index.js';
import type { Database } from './database.js';
import type { Bind } from './dialect.js';
import { invalidQuery } from './errors.js';
import { orderSql, sortColumns } from './order-sql.js';
import type { ListQuery, Row } from './query.js';
import { hydrator, type Table } from './table.js';
import { WhereSql } from './where-sql.js';

export async function checked(read: Reader, values: unknown): Promise<Row> {
  const run = new ValidationRun();
  const record = read(values, run);
  await run.finish();
  return record as Row;
}

export function wholeNumber(name: string, value: number, least: number): number {
  if (Number.isSafeInteger(value) && value >= least) return value;
  throw invalidQuery(`"${name}" is ${value}.`, `Pass a whole number, ${least} or more.`);
}

/** The statements behind one model's repository. */
export class TableStore {
  readonly #hydrate: (row: Row) => object;
  readonly #selection: string;

  constructor(
    readonly table: Table,
    private readonly database: Database,
  ) {
    this.#hydrate = hydrator(table);
    this.#selection = table.columns
      .map(({ sql, type }) => (type.select ? `${type.select(sql)} AS ${sql}` : sql))
      .join(', ');
  }

  async insert(values: unknown): Promise<object | undefined> {
    const { table } = this;
    const now = new Date();
    const record = await checked(table.readNew, values);
    const managed: Row = { version: 1, createdAt: now, updatedAt: now };
    const rows = await this.#run((bind) => {
      const placeholders = table.columns.map(({ property, spec, encode }) =>
        bind(encode(record[property.name] ?? managed[spec.role ?? ''])),
      );
      const names = table.columns.map(({ sql }) => sql);
      return `INSERT INTO ${table.sql} (${names.join(', ')}) VALUES (${placeholders.join(', ')}) RETURNING ${this.#selection}`;
    });
    return rows.map(this.#hydrate)[0];
  }

  async select({
    where = {},
    sort,
    limit = Number.MAX_SAFE_INTEGER,
    offset = 0,
  }: ListQuery<Row>): Promise<object[]> {
    const { table } = this;
    const order = orderSql(table, sortColumns(table, sort));
    const rows = await this.#run(
      (bind) =>
        `SELECT ${this.#selection} FROM ${table.sql} WHERE ${this.#where(where, bind)} ${order} ` +
        `LIMIT ${bind(wholeNumber('limit', limit, 0))} OFFSET ${bind(wholeNumber('offset', offset, 0))}`,
    );
    return rows.map(this.#hydrate);
  }

  async count(where: unknown): Promise<number> {
    const [row] = await this.#run(
      (bind) => `SELECT COUNT(*) AS n FROM ${this.table.sql} WHERE ${this.#where(where, bind)}`,
    );
    return Number(row?.n);
  }

  /** Writes checked changes, and returns the rows as they then are. */
  async update(where: unknown, changes: Row): Promise<object[]> {
    const { table } = this;
    const rows = await this.#run((bind) => {
      const assignments = table.columns.flatMap(
        ({ property: { name }, spec: { role }, sql, encode }) => {
          if (role === 'version') return `${sql} = ${sql} + 1`;
          const value = role === 'updatedAt' ? new Date() : changes[name];
          return value === undefined ? [] : `${sql} = ${bind(encode(value))}`;
        },
      );
      return `UPDATE ${table.sql} SET ${assignments.join(', ')} WHERE ${this.#where(where, bind)} RETURNING ${this.#selection}`;
    });
    return rows.map(this.#hydrate);
  }

  async delete(where: unknown): Promise<number> {
    const { table } = this;
    const rows = await this.#run(
      (bind) =>
        `DELETE FROM ${table.sql} WHERE ${this.#where(where, bind)} RETURNING ${table.id.sql}`,
    );
    return rows.length;
  }

  queryBuilder(alias: string): SelectQueryBuilder<ObjectLiteral> {
    return this.database.dataSource.createQueryBuilder(this.table.model.target, alias);
  }

  #where(where: unknown, bind: Bind): string {
    return new WhereSql(this.table, this.database.dialect, bind).write(where);
  }

  async #run(write: (bind: Bind) => string): Promise<Row[]> {
    const { driver } = this.database.dataSource;
    const parameters: unknown[] = [];
    const sql = write((value) => driver.createParameter('', parameters.push(value) - 1));
    return (await this.database.query(sql, parameters)).records as Row[];
  }
}
