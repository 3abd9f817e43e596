import type { QueryRunner } from 'typeorm';
import { HttpError, messageOf, TenonError } from '../../core/index.js';
import type { Database } from '../database.js';
import { SchemaEditor } from './schema-editor.js';
import type { ColumnDefinition } from './definitions.js';
import type { Step } from './steps.js';

const TABLE = 'tenon_migrations';
const FORMAT = 1;
const COLUMNS = new Map<string, ColumnDefinition>([
  ['name', { type: 'string', length: 200, primary: true }],
  ['format', { type: 'integer' }],
  ['position', { type: 'integer' }],
  ['applied_at', { type: 'string', length: 30 }],
]);

/** One migration, as the app and the database know it. */
export interface MigrationStatus {
  readonly name: string;
  /** `unknown` has been applied, but is not part of this app, as during a rolling deploy. */
  readonly state: 'applied' | 'pending' | 'unknown';
  readonly appliedAt: Date | undefined;
}

interface Applied {
  readonly name: string;
  readonly format: number | string;
  readonly position: number | string;
  readonly applied_at: string;
}

function refuse(message: string, fix: string, cause?: unknown): never {
  throw new TenonError('TENON_MIGRATION_FAILED', message, fix, { cause });
}

/** The database's own words, which an error meant for clients keeps to itself. */
export const reasonOf = (error: unknown): string =>
  messageOf(error instanceof HttpError ? (error.cause ?? error) : error);

async function appliedIn(runner: QueryRunner): Promise<Applied[]> {
  if (!(await runner.hasTable(TABLE))) return [];
  const rows = (await runner.query(`SELECT * FROM ${TABLE}`, [], true)).records as Applied[];
  if (rows.some(({ format }) => Number(format) > FORMAT))
    refuse(`A newer version of Tenon has written to ${TABLE}.`, 'Upgrade Tenon.');
  return rows.sort((a, b) => Number(a.position) - Number(b.position));
}

/** Runs and reverts one database's migrations, and keeps the record of them in it. */
export class Migrations {
  constructor(private readonly database: Database) {}

  async status(): Promise<MigrationStatus[]> {
    const names = this.database.plan.history.migrations.map(({ name }) => name);
    const applied = await this.database.withRunner(appliedIn);
    return [
      ...applied.map(({ name, applied_at }) => ({
        name,
        state: names.includes(name) ? ('applied' as const) : ('unknown' as const),
        appliedAt: new Date(applied_at),
      })),
      ...names
        .filter((name) => !applied.some((row) => row.name === name))
        .map((name) => ({ name, state: 'pending' as const, appliedAt: undefined })),
    ];
  }

  /** Resolves to the names of those that this call applied. */
  async run(): Promise<string[]> {
    if (!(await this.status()).some(({ state }) => state === 'pending')) return [];
    const { plan, dialect } = this.database;
    return this.#each(Infinity, async (runner, applied) => {
      const next = plan.history.migrations.find(
        ({ name }) => !applied.some((row) => row.name === name),
      );
      if (!next) return undefined;
      await this.#apply(runner, next.name, [
        { op: 'createTable', table: TABLE, columns: COLUMNS },
        ...next.up,
      ]);
      const values = [
        next.name,
        FORMAT,
        Number(applied.at(-1)?.position ?? 0) + 1,
        new Date().toISOString(),
      ];
      const names = [...COLUMNS.keys()].map((name) => dialect.quote(name));
      await runner.query(
        `INSERT INTO ${TABLE} (${names.join(', ')}) VALUES (${values.map((_, index) => this.#placeholder(index)).join(', ')})`,
        values,
      );
      return next.name;
    });
  }

  /** Undoes the last ones that were applied, and resolves to their names. */
  revert(count: number): Promise<string[]> {
    return this.#each(count, async (runner, applied) => {
      const name = applied.at(-1)?.name;
      if (name === undefined) return undefined;
      const { down } =
        this.database.plan.history.migrations.find((other) => other.name === name) ??
        refuse(
          `The last migration, ${name}, is not part of this app.`,
          'Revert it from the version that has it.',
        );
      if (down.some((step) => step.op === 'run' && !step.code))
        refuse(
          `The migration ${name} cannot be reverted.`,
          'Give each schema.run in it a second argument that undoes it.',
        );
      await this.#apply(runner, name, down);
      await runner.query(`DELETE FROM ${TABLE} WHERE name = ${this.#placeholder(0)}`, [name]);
      return name;
    });
  }

  /** The record is read afresh inside each transaction, since another instance may have just added to it. */
  #each(
    most: number,
    take: (runner: QueryRunner, applied: Applied[]) => Promise<string | undefined>,
  ): Promise<string[]> {
    const { database } = this;
    return database.changeSchema(async (runner) => {
      const done: string[] = [];
      for (let count = 0; count < most && count === done.length; count++) {
        await database.dialect.schema.atomically(runner, async () => {
          const name = await take(runner, await appliedIn(runner));
          if (name !== undefined) done.push(name);
        });
      }
      return done;
    });
  }

  async #apply(runner: QueryRunner, name: string, steps: readonly Step[]): Promise<void> {
    const { dialect } = this.database;
    try {
      await new SchemaEditor(runner, dialect, name).apply(steps);
    } catch (error) {
      const state = runner.isTransactionActive
        ? 'It has changed nothing.'
        : 'The steps before that one stand, and are skipped next time.';
      refuse(
        `The migration ${name} failed: ${reasonOf(error)}`,
        `${state} Correct the migration or the data, and run it again.`,
        error,
      );
    }
  }

  #placeholder(index: number): string {
    return this.database.dataSource.driver.createParameter('', index);
  }
}
