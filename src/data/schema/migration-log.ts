import type { QueryRunner } from 'typeorm';
import { checkFormat } from '../../core/index.js';
import type { Dialect } from '../dialect.js';
import { createTableSql } from './column-sql.js';
import type { ColumnDefinition } from './definitions.js';
import { namedRowsOf } from './rows-of.js';

export const LOG_TABLE = 'tenon_migrations';
const FORMAT = 1;
const COLUMNS = new Map<string, ColumnDefinition>([
  ['name', { type: 'string', length: 200, primary: true }],
  ['format', { type: 'integer' }],
  ['place', { type: 'integer' }],
  ['applied_at', { type: 'string', length: 30 }],
  ['progress', { type: 'string', nullable: true }],
]);

export interface LogEntry {
  readonly name: string;
  readonly place: number;
  readonly appliedAt: Date;
  /** The labels of the finished steps of a migration that has stopped midway. */
  readonly progress: readonly string[] | undefined;
}

/** The table in which a database records its migrations. */
export class MigrationLog {
  constructor(
    private readonly runner: QueryRunner,
    private readonly dialect: Dialect,
  ) {}

  async read(): Promise<LogEntry[]> {
    if (!(await this.runner.hasTable(LOG_TABLE))) return [];
    const rows = await this.#query(`SELECT * FROM ${LOG_TABLE}`);
    for (const { format } of rows) checkFormat(`A row of ${LOG_TABLE}`, format, FORMAT);
    return rows
      .map(({ name, place, applied_at, progress }) => ({
        name: name ?? '',
        place: Number(place),
        appliedAt: new Date(applied_at ?? ''),
        progress: progress ? (JSON.parse(progress) as string[]) : undefined,
      }))
      .sort((a, b) => a.place - b.place);
  }

  /** Records a migration. Without `progress`, it is recorded as complete. */
  async write(name: string, progress?: readonly string[]): Promise<void> {
    const { runner, dialect } = this;
    if (!(await runner.hasTable(LOG_TABLE))) {
      await runner.query(createTableSql(dialect, LOG_TABLE, COLUMNS));
    }
    const entries = await this.read();
    const values = {
      name,
      place: (entries.at(-1)?.place ?? 0) + 1,
      at: new Date().toISOString(),
      progress: progress ? JSON.stringify(progress) : null,
    };
    const isKnown = entries.some((entry) => entry.name === name);
    await this.#query(
      isKnown
        ? `UPDATE ${LOG_TABLE} SET progress = :progress WHERE name = :name`
        : `INSERT INTO ${LOG_TABLE} VALUES (:name, ${FORMAT}, :place, :at, :progress)`,
      values,
    );
  }

  async remove(name: string): Promise<void> {
    if (await this.runner.hasTable(LOG_TABLE)) {
      await this.#query(`DELETE FROM ${LOG_TABLE} WHERE name = :name`, { name });
    }
  }

  #query(text: string, values: object = {}): Promise<Record<string, string | null>[]> {
    return namedRowsOf(this.runner, text, values);
  }
}
