import { createHash } from 'node:crypto';
import type { QueryRunner, Table as StoredTable } from 'typeorm';
import type { Dialect } from '../dialect.js';
import { columnSql, createTableSql, defaultSql, referenceSql, typeSql } from './column-sql.js';
import { checkAlteration, hasRows } from './data-loss.js';
import { isSameIndex, type Snapshot } from './definitions.js';
import { tablesIn, type MigrationContext, type Step, type StepOf } from './steps.js';
import { foreignKeyOf, indexesOf, readTables } from './stored-schema.js';

/** Takes steps on a database. One whose result is already there is skipped. */
export class SchemaEditor {
  /** `salt` goes into the names of indexes, so that one from a renamed column is never in the way. */
  constructor(
    private readonly runner: QueryRunner,
    private readonly dialect: Dialect,
    private readonly salt: string,
  ) {}

  /** `target` is the schema that the steps lead to. */
  async apply(steps: readonly Step[], target: Snapshot): Promise<void> {
    for (const position of steps.keys()) await this.take(steps, position);
    await this.addForeignKeys(steps, target);
  }

  /** A step may lift foreign keys that are in its way. `addForeignKeys` puts them back. */
  async take(steps: readonly Step[], position: number): Promise<void> {
    const step = steps[position];
    if (step?.op === 'dropTable') await this.#untie(steps.slice(position));
    if (step)
      await (step.op === 'run'
        ? this.#run(step)
        : this.#change(step, await this.#stored(step.table)));
  }

  /** They come last, when the tables that they refer to exist. */
  async addForeignKeys(steps: readonly Step[], target: Snapshot): Promise<void> {
    const { runner, dialect } = this;
    for (const table of dialect.schema.dropForeignKey ? tablesIn(steps) : []) {
      const keys = [...(target.get(table)?.columns ?? [])].filter(
        ([, { references }]) => references,
      );
      const stored = keys.length > 0 ? await this.#stored(table) : undefined;
      for (const [column, key] of keys) {
        if (!stored || foreignKeyOf(stored, column)) continue;
        const constraint = `${this.#name('fk', table, [column])} FOREIGN KEY (${dialect.quote(column)}) ${referenceSql(dialect, key)}`;
        await runner.query(`ALTER TABLE ${dialect.quote(table)} ADD CONSTRAINT ${constraint}`);
      }
    }
  }

  async #change(
    step: Exclude<Step, { op: 'run' }>,
    stored: StoredTable | undefined,
  ): Promise<unknown> {
    const { runner, dialect } = this;
    const table = dialect.quote(step.table);
    if (step.op === 'createTable')
      return stored ?? runner.query(createTableSql(dialect, step.table, step.columns));
    if (step.op === 'dropTable') return stored && runner.query(`DROP TABLE ${table}`);
    if (step.op === 'renameTable')
      return (
        (!stored && (await runner.hasTable(step.to))) ||
        runner.query(`ALTER TABLE ${table} RENAME TO ${dialect.quote(step.to)}`)
      );
    if (!stored) throw new Error(`The table ${step.table} does not exist.`);
    if (step.op === 'addIndex' || step.op === 'dropIndex') return this.#index(step, stored);
    const exists = stored.findColumnByName(step.column) !== undefined;
    switch (step.op) {
      case 'addColumn':
        return exists || this.#addColumn(step);
      case 'alterColumn':
        return this.#alterColumn(step, stored);
      case 'dropColumn':
        await this.#dropForeignKey(step.table, stored, step.column);
        return (
          exists && runner.query(`ALTER TABLE ${table} DROP COLUMN ${dialect.quote(step.column)}`)
        );
      default:
        if (!exists && stored.findColumnByName(step.to)) return undefined;
        return runner.query(
          `ALTER TABLE ${table} RENAME COLUMN ${dialect.quote(step.column)} TO ${dialect.quote(step.to)}`,
        );
    }
  }

  async #addColumn({ table, column, definition, isRestored }: StepOf<'addColumn'>): Promise<void> {
    const { runner, dialect } = this;
    const lacksValues =
      !definition.nullable && definition.default === undefined && (await hasRows(runner, table));
    // MariaDB would fill them with zeros and empty text.
    if (lacksValues && !isRestored)
      throw new Error(
        `${table}.${column} is new and required, but the table has rows. Give it a default, or make it nullable.`,
      );
    await runner.query(
      `ALTER TABLE ${dialect.quote(table)} ADD COLUMN ${columnSql(dialect, column, lacksValues ? { ...definition, nullable: true } : definition)}`,
    );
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
      await this.#dropForeignKey(table, stored, index.columns[0] ?? '');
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
      await (typeof code === 'string'
        ? query(code)
        : code?.({ dialect: dialect.name, query, runner }));
    await (dialect.schema.withAnsiQuotes?.(runner, work) ?? work());
  }

  /** Tables that go together may refer to one another. */
  async #untie(steps: readonly Step[]): Promise<void> {
    for (const table of tablesIn(steps.filter(({ op }) => op === 'dropTable'))) {
      const stored = await this.#stored(table);
      for (const { name } of stored?.columns ?? []) await this.#dropForeignKey(table, stored, name);
    }
  }

  async #stored(table: string): Promise<StoredTable | undefined> {
    return (await readTables(this.runner, this.dialect, [table])).get(table);
  }

  async #dropForeignKey(
    table: string,
    stored: StoredTable | undefined,
    column: string,
  ): Promise<void> {
    const { dialect } = this;
    const { dropForeignKey } = dialect.schema;
    const key = stored && foreignKeyOf(stored, column);
    if (key && dropForeignKey)
      await this.runner.query(
        `ALTER TABLE ${dialect.quote(table)} ${dropForeignKey} ${dialect.quote(key.name)}`,
      );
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
