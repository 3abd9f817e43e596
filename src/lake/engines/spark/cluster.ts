import type { Column } from '../../engine/column-type.js';
import { checkDistinct, type Row } from '../../engine/session.js';
import type { Querier } from '../../engine/sql/dialect.js';
import type { Storage } from '../../storage/storage.js';
import type { Channel } from './channel.js';
import { spark } from './dialect.js';
import { reworded } from './failures.js';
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

/** What Tenon's SQL relies on, whatever the cluster's defaults are. */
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

const GOODBYE = 10_000;
/** Spark ends a session that has had no new call for an hour, even in the middle of a query. */
const HEARTBEAT = 20_000;

const changeOf = (settings: Readonly<Record<string, string>>): object => ({
  change: {
    set: {
      pairs: Object.entries(settings).map(([key, value]) => ({ key: `spark.sql.${key}`, value })),
    },
  },
});

/** The names of folders are not columns. */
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
  readonly dialect = spark;
  readonly #session: ServerSession;
  #begun: Promise<unknown> | undefined;
  #heartbeat: NodeJS.Timeout | undefined;
  #names = 0;

  constructor(
    private readonly channel: Channel,
    readonly storage: Storage,
    private readonly checkpoints: string,
    private readonly signal: AbortSignal,
  ) {
    this.#session = new ServerSession(channel, signal);
  }

  /** A location that the cluster can write, and that goes when the session closes. */
  scratch(): string {
    return `${this.checkpoints}/_spark-${this.#session.id}/${this.#names++}`;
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

  /** The columns that Spark finds in files, also those that differ only in case, which it would otherwise take for one. */
  async infer(files: Files): Promise<Column[]> {
    await this.#call('Config', changeOf({ caseSensitive: 'true' }));
    const [answer] = await this.#call('AnalyzePlan', {
      schema: { plan: { root: relationOf(files) } },
    }).finally(() => this.#call('Config', changeOf(SETTINGS)));
    return columnsIn(answer?.schema?.type ?? {});
  }

  /** Names the rows of files, whose `paths` are locations. Each of `items` may use Spark's `_metadata`. */
  async view(files: Files, ...items: string[]): Promise<string> {
    const name = `tenon_${this.#names++}`;
    const input = {
      project: {
        input: relationOf(files),
        items: ['*', ...items].map((sql) => ({ text: { sql } })),
      },
    };
    await this.#call('ExecutePlan', { plan: { command: { view: { input, name } } } });
    return name;
  }

  /** Into a folder that is new. */
  async write(input: Relation, folder: string, { options, ...writing }: Writing): Promise<void> {
    const write = { ...writing, input, path: sparkPath(folder), mode: APPEND, options };
    await this.#call('ExecutePlan', { plan: { command: { write } } });
  }

  async close(): Promise<void> {
    if (!this.#begun) return;
    clearInterval(this.#heartbeat);
    const say = (method: Method, request: object): Promise<unknown> =>
      this.channel
        .call(method, this.#session.id, request, AbortSignal.timeout(GOODBYE))
        .catch(() => undefined);
    if (this.signal.aborted) await say('Interrupt', { which: ALL_OPERATIONS });
    await say('ReleaseSession', {});
    // What was asked for is done, and is not to fail for this.
    if (this.#names > 0) {
      await this.storage
        .remove(`${this.checkpoints}/_spark-${this.#session.id}`)
        .catch(() => undefined);
    }
  }

  async #call(method: Method, request: object): Promise<Answer[]> {
    const { channel, signal } = this;
    const session = this.#session;
    this.#heartbeat ??= setInterval(
      () => void session.call('Config', changeOf({})).catch(() => undefined),
      HEARTBEAT,
    ).unref();

    try {
      await (this.#begun ??= session.call('Config', changeOf(SETTINGS)));
      return await (method === 'ExecutePlan'
        ? session.execute(request)
        : session.call(method, request));
    } catch (error) {
      signal.throwIfAborted();
      throw reworded(error, channel.host);
    }
  }
}
