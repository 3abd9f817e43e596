import { mkdtemp, rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { DuckDBConnection, DuckDBResult } from '@duckdb/node-api';
import { Mutex } from 'async-mutex';
import { messageOf } from '../../../core/index.js';
import type { Column } from '../../engine/column-type.js';
import { checkDistinct, type Row } from '../../engine/session.js';
import { DATA_FAULT, type Querier } from '../../engine/sql/dialect.js';
import { invalidData, invalidQuery } from '../../errors.js';
import { isRemote } from '../../storage/locations.js';
import type { Storage } from '../../storage/storage.js';
import { duckDbDialect } from './dialect.js';
import { columnTypeOf, valueConverter } from './result-types.js';

/**
 * @internal Members that name this package's types are internal too, since an app's declarations
 * must compile without the package.
 */
export type Library = typeof import('@duckdb/node-api');

const INTERRUPT_INTERVAL_MS = 20;

/** Runs one statement at a time, keeps the temporary files that they need, and words the engine's errors. */
export class Connection implements Querier {
  readonly dialect = duckDbDialect;
  /**
   * Holds, for each file that the engine reads, what its user calls it and how many lines were cut
   * from its top.
   */
  readonly #labels = new Map<string, { readonly label: string; readonly skipped: number }>();
  readonly #fetched = new Map<string, Promise<string>>();
  /** Maps pieces of SQL that are costly to plan to cheap ones of the same type. */
  readonly #cheapSubstitutes = new Map<string, string>();
  readonly #mutex = new Mutex();
  #folder: Promise<string> | undefined;
  #fileCount = 0;

  /** @internal */
  constructor(
    private readonly library: Library,
    private readonly connection: DuckDBConnection,
    private readonly scratch: string,
    readonly storage: Storage,
    readonly signal: AbortSignal | undefined,
  ) {}

  async run(sql: string): Promise<void> {
    await this.#runExclusive(() => this.connection.run(sql));
  }

  /**
   * Runs a query as a prepared statement, since that refuses a second statement after a semicolon.
   */
  rows(sql: string, asText = false): Promise<Row[]> {
    const cheap = this.#cheapToPlan(sql);
    return this.#prepared(cheap, async (statement) => {
      // A prepared query that reads files is planned again when it runs, and both plans would be in memory.
      const reader = await (cheap === sql
        ? statement.runAndReadAll()
        : this.connection.runAndReadAll(sql));
      return reader.convertRowObjects(valueConverter(this.library, asText));
    });
  }

  /**
   * @internal Hands the result over in chunks, for the formats that the engine cannot write itself.
   */
  stream<T>(sql: string, read: (result: DuckDBResult) => Promise<T>): Promise<T> {
    return this.#prepared(sql, async (statement) => read(await statement.run()));
  }

  /** @internal Computes the result as it is read, so that it is never in memory whole. */
  streamLazily<T>(sql: string, read: (result: DuckDBResult) => Promise<T>): Promise<T> {
    return this.#prepared(sql, async (statement) => read(await statement.stream()));
  }

  /** A query that is only described or checked gets `cheap` in place of `costly`. The query must have the same columns with either. */
  describeAs(costly: string, cheap: string): void {
    this.#cheapSubstitutes.set(costly, cheap);
  }

  describe(sql: string): Promise<Column[]> {
    return this.#prepared(this.#cheapToPlan(sql), (statement) => {
      const columns: Column[] = [];
      for (let index = 0; index < statement.columnCount; index++) {
        const name = statement.columnName(index);
        columns.push({ name, type: columnTypeOf(statement.columnType(index), name) });
      }
      return checkDistinct(columns);
    });
  }

  /** Resolves to a path for a file that is deleted when the connection closes. */
  async temporaryFile(): Promise<string> {
    this.#folder ??= mkdtemp(join(this.scratch, 'step-'));
    return join(await this.#folder, `${this.#fileCount++}.tmp`);
  }

  /**
   * Resolves to a local path at which the engine can read the file. An object is downloaded once,
   * whole.
   */
  fetch(location: string): Promise<string> {
    if (!isRemote(location)) return Promise.resolve(location);
    const download = async (): Promise<string> => {
      this.signal?.throwIfAborted();
      const path = await this.temporaryFile();
      await this.storage.download(location, path);
      this.label(path, location);
      return path;
    };
    const fetched = this.#fetched.get(location) ?? download();
    this.#fetched.set(location, fetched);
    return fetched;
  }

  label(path: string, label: string, skipped = 0): void {
    this.#labels.set(path, { label, skipped });
  }

  /**
   * Runs clean-up statements. Each runs even after the signal has aborted, and even if another
   * fails.
   */
  async runCleanUp(...statements: string[]): Promise<void> {
    await this.#mutex.runExclusive(async () => {
      for (const sql of statements) await this.connection.run(sql).catch(() => undefined);
    });
  }

  async close(): Promise<void> {
    await this.#mutex.runExclusive(() => this.connection.closeSync());
    if (this.#folder) await rm(await this.#folder, { recursive: true, force: true });
  }

  #cheapToPlan(sql: string): string {
    let query = sql;
    for (const [costly, cheap] of this.#cheapSubstitutes) query = query.split(costly).join(cheap);
    return query;
  }

  #prepared<T>(
    sql: string,
    use: (statement: Awaited<ReturnType<DuckDBConnection['prepare']>>) => T | Promise<T>,
  ): Promise<T> {
    return this.#runExclusive(async () => {
      const statement = await this.connection.prepare(sql);
      try {
        return await use(statement);
      } finally {
        statement.destroySync();
      }
    });
  }

  #runExclusive<T>(work: () => Promise<T>): Promise<T> {
    const { signal } = this;
    return this.#mutex.runExclusive(async () => {
      signal?.throwIfAborted();
      // The interrupt is repeated, since it is lost on a statement that has not begun.
      const timer =
        signal &&
        setInterval(() => {
          if (signal.aborted) this.connection.interrupt();
        }, INTERRUPT_INTERVAL_MS);
      try {
        return await work();
      } catch (error) {
        signal?.throwIfAborted();
        throw this.#translateError(error);
      } finally {
        clearInterval(timer);
      }
    });
  }

  /** Turns one of DuckDB's errors into Tenon's. Any other error is returned as it is. */
  #translateError(cause: unknown): unknown {
    const fullMessage = messageOf(cause);
    const [, kind] =
      /^(?:Failed to extract statements: )?([A-Z][\w ]*) Error: /.exec(fullMessage) ?? [];
    if (kind === undefined) return cause;
    const [, dataError, fix = ''] =
      new RegExp(`${DATA_FAULT}([^]*)\n(.*)`).exec(fullMessage.split('\n\nLINE ')[0] ?? '') ?? [];
    if (dataError !== undefined) return invalidData(dataError, fix);
    const [path, file] = [...this.#labels].find(([known]) => fullMessage.includes(known)) ?? [];
    const message = fullMessage
      .replace(/\n+\s*(LINE \d+:|Possible (fixes|Solution)|Try |file = )[^]*/i, '')
      .trim()
      .slice(0, 2000);
    if (path !== undefined && file) {
      const reason = message
        .replace(/^.*? Error: /, '')
        .replace(/,? (you can )?try ignore_errors=true/i, '')
        .replaceAll(path, file.label)
        .replace(/(?<=on Line: )\d+/, (line) => String(Number(line) + file.skipped));
      return invalidData(
        `${file.label} cannot be read: ${reason}`,
        'Correct the file, declare its schema, or set its "format" (for CSV, its "delimiter" or "skipRows").',
        cause,
      );
    }
    if (kind === 'Out of Memory') {
      return invalidQuery(message, 'Raise etl.memoryLimit, or lower etl.threads.', cause);
    }
    return /^(Binder|Parser|Catalog)$/.test(kind)
      ? invalidQuery(message, 'Correct the query.', cause)
      : invalidData(message, 'Check the rows and files that it names.', cause);
  }
}
