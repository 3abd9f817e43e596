import type { Column } from '../../engine/column-type.js';
import { checkDistinct, type Row } from '../../engine/session.js';
import type { Querier } from '../../engine/sql/dialect.js';
import type { Storage } from '../../storage/storage.js';
import type { Channel } from './channel.js';
import { sparkDialect } from './dialect.js';
import { translateError } from './failures.js';
import {
  ALL_OPERATIONS,
  APPEND,
  type Answer,
  type Files,
  type Method,
  type Relation,
} from './protocol.js';
import { columnsIn, jsonQuery, rowOf } from './results.js';
import { ServerSession } from './server-session.js';
import { exactPath, sparkPath } from './syntax.js';

/** Tenon's SQL relies on these settings, whatever the cluster's defaults are. */
const SETTINGS = {
  'session.timeZone': 'UTC',
  'ansi.enabled': 'true',
  'ansi.doubleQuotedIdentifiers': 'false',
  caseSensitive: 'false',
  timestampType: 'TIMESTAMP_LTZ',
  'parser.escapedStringLiterals': 'false',
  // Spark would put settings and the environment into a value that has ${...}.
  'variable.substitute': 'false',
  'legacy.timeParserPolicy': 'CORRECTED',
  'jsonGenerator.ignoreNullFields': 'false',
  'csv.parser.columnPruning.enabled': 'false',
  'parquet.outputTimestampType': 'TIMESTAMP_MICROS',
  'files.ignoreCorruptFiles': 'false',
  'files.ignoreMissingFiles': 'false',
};

const CLOSE_TIMEOUT_MS = 10_000;
/** Spark ends a session that has had no new call for an hour, even in the middle of a query. */
const HEARTBEAT_INTERVAL_MS = 20_000;

const configRequest = (settings: Readonly<Record<string, string>>): object => ({
  change: {
    set: {
      pairs: Object.entries(settings).map(([key, value]) => ({ key: `spark.sql.${key}`, value })),
    },
  },
});

/** Returns a relation that reads the files. The names of their folders do not become columns. */
const relationOf = ({ paths, options, ...files }: Files): Relation => ({
  read: {
    files: {
      ...files,
      paths: paths.map(exactPath),
      options: { recursiveFileLookup: 'true', ...options },
    },
  },
});

export interface Writing {
  readonly format: string;
  readonly options?: Readonly<Record<string, string>>;
  readonly partitionBy?: readonly string[];
}

/** One session on the cluster, which begins at its first query. */
export class Cluster implements Querier {
  readonly dialect = sparkDialect;
  readonly #session: ServerSession;
  #begun: Promise<unknown> | undefined;
  #heartbeat: NodeJS.Timeout | undefined;
  #nameCount = 0;

  constructor(
    private readonly channel: Channel,
    readonly storage: Storage,
    private readonly checkpoints: string,
    private readonly signal: AbortSignal,
  ) {
    this.#session = new ServerSession(channel, signal);
  }

  /** Returns a location that the cluster can write, and that is deleted when the session closes. */
  scratch(): string {
    return `${this.checkpoints}/_spark-${this.#session.id}/${this.#nameCount++}`;
  }

  async describe(sql: string): Promise<Column[]> {
    const [answer] = await this.#call('AnalyzePlan', {
      schema: { plan: { root: { query: { sql } } } },
    });
    return checkDistinct(columnsIn(answer?.schema?.type ?? {}));
  }

  async rows(sql: string, asText = false): Promise<Row[]> {
    const columns = await this.describe(`SELECT * FROM (${sql}) t`);
    const answers = await this.#call('ExecutePlan', {
      plan: { root: { query: { sql: jsonQuery(sql, columns) } } },
    });
    return answers
      .flatMap(({ batch }) => (batch ? this.channel.texts(batch.data) : []))
      .map((json) => rowOf(json, columns, asText));
  }

  /**
   * Infers the columns of files. It includes those that differ only in case, which Spark would
   * otherwise take for one.
   */
  async infer(files: Files): Promise<Column[]> {
    await this.#call('Config', configRequest({ caseSensitive: 'true' }));
    const [answer] = await this.#call('AnalyzePlan', {
      schema: { plan: { root: relationOf(files) } },
    }).finally(() => this.#call('Config', configRequest(SETTINGS)));
    return columnsIn(answer?.schema?.type ?? {});
  }

  /**
   * Creates a view of files, whose `paths` are locations, and resolves to its name. Each of `items`
   * may use Spark's `_metadata`.
   */
  async view(files: Files, ...items: string[]): Promise<string> {
    const name = `tenon_${this.#nameCount++}`;
    const input = {
      project: {
        input: relationOf(files),
        items: ['*', ...items].map((sql) => ({ text: { sql } })),
      },
    };
    await this.#call('ExecutePlan', { plan: { command: { view: { input, name } } } });
    return name;
  }

  /** Writes the rows into a new folder. */
  async write(input: Relation, folder: string, { options, ...writing }: Writing): Promise<void> {
    const write = { ...writing, input, path: sparkPath(folder), mode: APPEND, options };
    await this.#call('ExecutePlan', { plan: { command: { write } } });
  }

  async close(): Promise<void> {
    if (!this.#begun) return;
    clearInterval(this.#heartbeat);
    const tryCall = (method: Method, request: object): Promise<unknown> =>
      this.channel
        .call(method, this.#session.id, request, AbortSignal.timeout(CLOSE_TIMEOUT_MS))
        .catch(() => undefined);
    if (this.signal.aborted) await tryCall('Interrupt', { which: ALL_OPERATIONS });
    await tryCall('ReleaseSession', {});
    // The step's work is done, so a failed clean-up must not fail it.
    if (this.#nameCount > 0) {
      await this.storage
        .remove(`${this.checkpoints}/_spark-${this.#session.id}`)
        .catch(() => undefined);
    }
  }

  async #call(method: Method, request: object): Promise<Answer[]> {
    const { channel, signal } = this;
    const session = this.#session;
    this.#heartbeat ??= setInterval(
      () => void session.call('Config', configRequest({})).catch(() => undefined),
      HEARTBEAT_INTERVAL_MS,
    ).unref();

    try {
      await (this.#begun ??= session.call('Config', configRequest(SETTINGS)));
      return await (method === 'ExecutePlan'
        ? session.execute(request)
        : session.call(method, request));
    } catch (error) {
      signal.throwIfAborted();
      throw translateError(error, channel.host);
    }
  }
}
