import { createHash } from 'node:crypto';
import type { QueryRunner, Table as StoredTable } from 'typeorm';
import type { Dialect } from '../dialect.js';
import { columnSql, createTableSql, defaultSql, referenceSql, typeSql } from './column-sql.js';
import { checkAlteration, hasRows } from './data-loss.js';
import { isSameIndex, type ColumnDefinition } from './definitions.js';
import type { MigrationContext, Step, StepOf } from './steps.js';
import { foreignKeyOf, indexesOf, readTables } from './stored-schema.js';

type ForeignKey = Pick<ColumnDefinition, 'references' | 'onDelete'>;

/**
 * Takes steps on a database. A step whose result is already there is skipped, so a migration that
 * MariaDB left half done can run again, and a database that `synchronize` made can adopt migrations.
 */
export class SchemaEditor {
  /** Foreign keys are added last, when the tables that they refer to exist. Keyed by "table.column". */
  readonly #foreignKeys = new Map<string, ForeignKey>();

  /** `salt` goes into the names of indexes, so that one from a renamed column is never in the way. */
  constructor(
    private readonly runner: QueryRunner,
    private readonly dialect: Dialect,
    private readonly salt: string,
  ) {}

  async apply(steps: readonly Step[]): Promise<void> {
    try {
      for (const [position, step] of steps.entries()) {
        if (step.op === 'run' || step.op.startsWith('rename')) await this.#addForeignKeys();
        if (step.op === 'dropTable') await this.#untie(steps.slice(position));
        await (step.op === 'run'
          ? this.#run(step)
          : this.#take(step, await this.#stored(step.table)));
      }
    } catch (error) {
      // Where nothing is rolled back, a key that was only lifted for a step must not stay lost.
      if (!this.runner.isTransactionActive) await this.#addForeignKeys().catch(() => undefined);
      throw error;
    }
    await this.#addForeignKeys();
  }

  async #take(
    step: Exclude<Step, { op: 'run' }>,
    stored: StoredTable | undefined,
  ): Promise<unknown> {
    const { runner, dialect } = this;
    const table = dialect.quote(step.table);
    if (step.op === 'createTable') {
      for (const [column, definition] of step.columns) this.#queue(step.table, column, definition);
      return stored ?? runner.query(createTableSql(dialect, step.table, step.columns));
    }
    if (step.op === 'dropTable') return stored && runner.query(`DROP TABLE ${table}`);
    if (step.op === 'renameTable')
      return (
        (await runner.hasTable(step.to)) ||
        runner.query(`ALTER TABLE ${table} RENAME TO ${dialect.quote(step.to)}`)
      );
    if (!stored) throw new Error(`The table ${step.table} does not exist.`);
    switch (step.op) {
      case 'addColumn':
        return this.#addColumn(step, stored);
      case 'alterColumn':
        return this.#alterColumn(step, stored);
      case 'dropColumn':
        await this.#dropForeignKey(step.table, stored, step.column);
        return (
          stored.findColumnByName(step.column) &&
          runner.query(`ALTER TABLE ${table} DROP COLUMN ${dialect.quote(step.column)}`)
        );
      case 'renameColumn':
        return (
          stored.findColumnByName(step.to) ??
          runner.query(
            `ALTER TABLE ${table} RENAME COLUMN ${dialect.quote(step.column)} TO ${dialect.quote(step.to)}`,
          )
        );
      default:
        return this.#index(step, stored);
    }
  }

  async #addColumn(
    { table, column, definition }: StepOf<'addColumn'>,
    stored: StoredTable,
  ): Promise<void> {
    const { runner, dialect } = this;
    if (!stored.findColumnByName(column)) {
      // MariaDB would fill them with zeros and empty text.
      if (
        !definition.nullable &&
        definition.default === undefined &&
        (await hasRows(runner, table))
      ) {
        throw new Error(
          `${table}.${column} is new and required, but the table has rows. Give it a default, or make it nullable.`,
        );
      }
      await runner.query(
        `ALTER TABLE ${dialect.quote(table)} ADD COLUMN ${columnSql(dialect, column, definition)}`,
      );
    }
    this.#queue(table, column, definition);
  }

  async #alterColumn(step: StepOf<'alterColumn'>, stored: StoredTable): Promise<void> {
    const { runner, dialect } = this;
    const { table, column, definition } = step;
    const { nullable = false } = definition;
    const fallback = defaultSql(dialect, definition);
    const change = { table, column, type: typeSql(dialect, definition), default: fallback };
    const alter = (isNullable: boolean): Promise<void> =>
      dialect.schema.alterColumn(runner, {
        ...change,
        nullable: isNullable,
        sql: columnSql(dialect, column, { ...definition, nullable: isNullable }),
      });
    await checkAlteration(runner, dialect, step);
    await this.#dropForeignKey(table, stored, column);
    this.#queue(table, column, definition);
    if (!nullable && step.from.nullable && fallback !== undefined) {
      await alter(true);
      await runner.query(
        `UPDATE ${dialect.quote(table)} SET ${dialect.quote(column)} = ${fallback} WHERE ${dialect.quote(column)} IS NULL`,
      );
    }
    await alter(nullable);
  }

  async #index(
    { op, table, index }: StepOf<'addIndex' | 'dropIndex'>,
    stored: StoredTable,
  ): Promise<void> {
    const { runner, dialect } = this;
    const existing = indexesOf(stored).find((other) => isSameIndex(other, index));
    if (op === 'addIndex' && !existing) {
      const name = this.#name(index.unique ? 'uq' : 'ix', table, index.columns);
      const columns = index.columns.map((column) => dialect.quote(column)).join(', ');
      await runner.query(
        `CREATE ${index.unique ? 'UNIQUE ' : ''}INDEX ${name} ON ${dialect.quote(table)} (${columns})`,
      );
    } else if (op === 'dropIndex' && existing) {
      // MariaDB keeps an index that a foreign key relies on.
      const [first = ''] = index.columns;
      const key = foreignKeyOf(stored, first);
      if (key) await this.#dropForeignKey(table, stored, first, key);
      await runner.query(
        dialect.schema.dropIndex(dialect.quote(existing.name), dialect.quote(table)),
      );
    }
  }

  async #run({ code }: StepOf<'run'>): Promise<void> {
    const { runner, dialect } = this;
    const query: MigrationContext['query'] = async (text, values = {}) => {
      const [sql, parameters] = runner.dataSource.driver.escapeQueryWithParameters(text, values);
      return (await runner.query(sql, parameters, true)).records as Record<string, unknown>[];
    };
    const work = async (): Promise<unknown> =>
      await code?.({ dialect: dialect.name, query, runner });
    await (dialect.schema.withAnsiQuotes?.(runner, work) ?? work());
  }

  /** Tables that go together may refer to one another. */
  async #untie(steps: readonly Step[]): Promise<void> {
    for (const step of steps) {
      const stored = step.op === 'dropTable' ? await this.#stored(step.table) : undefined;
      if (step.op !== 'dropTable' || !stored) continue;
      for (const { name } of stored.columns) await this.#dropForeignKey(step.table, stored, name);
    }
  }

  async #stored(table: string): Promise<StoredTable | undefined> {
    return (await readTables(this.runner, this.dialect, [table])).get(table);
  }

  #queue(table: string, column: string, key: ForeignKey | undefined): void {
    if (key?.references && this.dialect.schema.dropForeignKey)
      this.#foreignKeys.set(`${table}.${column}`, key);
  }

  /** With `again`, it is only lifted until the end. */
  async #dropForeignKey(
    table: string,
    stored: StoredTable,
    column: string,
    again?: ForeignKey,
  ): Promise<void> {
    const { dialect } = this;
    const { dropForeignKey } = dialect.schema;
    const key = foreignKeyOf(stored, column);
    if (key && dropForeignKey)
      await this.runner.query(
        `ALTER TABLE ${dialect.quote(table)} ${dropForeignKey} ${dialect.quote(key.name)}`,
      );
    if (again) this.#queue(table, column, again);
    else this.#foreignKeys.delete(`${table}.${column}`);
  }

  async #addForeignKeys(): Promise<void> {
    const { runner, dialect } = this;
    for (const [place, key] of this.#foreignKeys) {
      const [table = '', column = ''] = place.split('.');
      const stored = await this.#stored(table);
      this.#foreignKeys.delete(place);
      if (!stored || foreignKeyOf(stored, column)) continue;
      const constraint = `${this.#name('fk', table, [column])} FOREIGN KEY (${dialect.quote(column)}) ${referenceSql(dialect, key)}`;
      await runner.query(`ALTER TABLE ${dialect.quote(table)} ADD CONSTRAINT ${constraint}`);
    }
  }

  #name(prefix: string, table: string, columns: readonly string[]): string {
    const hash = createHash('sha256')
      .update([this.salt, table, ...columns].join('.'))
      .digest('hex')
      .slice(0, 8);
    return this.dialect.quote(
      `${prefix}_${[table, ...columns].join('_').replace(/\W/g, '').slice(0, 50)}_${hash}`,
    );
  }
}
