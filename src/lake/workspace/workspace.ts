import { setMaxListeners } from 'node:events';
import type { Warnings } from '../../core/index.js';
import type { Models } from '../../model/index.js';
import type { MetadataFiles } from '../engine/metadata-files.js';
import { columnsOf } from '../engine/resolve-schema.js';
import type { Session } from '../engine/session.js';
import type { Connection } from '../engines/duckdb/connection.js';
import { DuckDbEngine } from '../engines/duckdb/duckdb-engine.js';
import { duckDbMetadata } from '../engines/duckdb/duckdb-metadata.js';
import type { SparkEngine } from '../engines/spark/spark-engine.js';
import { Renderer, type Params } from '../frames/renderer.js';
import { locate } from '../storage/locations.js';
import { allStorages } from '../storage/storages.js';
import type { Table } from '../tables/data-files.js';
import { RestCatalogs } from '../tables/iceberg/rest-catalog.js';
import { tableAt } from './open-table.js';
import { inRoot, tablePlace, type TablePlace } from './places.js';
import { sourceReader, type ReadParts } from './read-source.js';
import type { EtlSettings } from './settings.js';
import type { Stubs } from './stubs.js';

export interface Visit extends Partial<Pick<ReadParts, 'temp' | 'warn'>> {
  readonly params?: Params;
  readonly signal?: AbortSignal | undefined;
  /** Runs the work on DuckDB, whatever the app's engine is. */
  readonly isLocal?: boolean;
}

/** Holds an app's engines, storages and catalogs. */
export class Workspace {
  readonly storage: ReturnType<typeof allStorages>;
  readonly catalogs: RestCatalogs;
  /** DuckDB is used beside Spark too, where it reads the tables' logs and inspects files. */
  readonly #duckDb: DuckDbEngine;
  readonly #ownsDuckDb: boolean;
  readonly #closing = new AbortController();
  readonly #running = new Set<Promise<unknown>>();
  #spark: Promise<SparkEngine> | undefined;

  constructor(
    readonly settings: EtlSettings,
    readonly models: Models,
    readonly logger: Warnings,
    readonly stubs: Stubs = {},
    shared?: DuckDbEngine,
  ) {
    this.storage = allStorages(settings.storages, settings.scratch, logger);
    this.catalogs = new RestCatalogs(settings.catalogs);
    this.#duckDb = shared ?? new DuckDbEngine(settings);
    this.#ownsDuckDb = !shared;
  }

  locate(path: string): string {
    return locate(path, this.settings.storages);
  }

  get checkpoints(): string {
    const { checkpoints } = this.settings;
    return checkpoints === undefined
      ? inRoot(this.settings, '_checkpoints')
      : this.locate(checkpoints);
  }

  table(name: string, place: TablePlace = tablePlace(name, this.settings)): Table {
    return tableAt(name, place, this);
  }

  /** Runs `work` in a workspace on the same DuckDB, where these storages and catalogs come first. */
  within<T>(
    overrides: Pick<EtlSettings, 'storages' | 'catalogs'>,
    work: (workspace: Workspace) => Promise<T>,
  ): Promise<T> {
    const { settings, models, logger, stubs } = this;
    // The first spread puts the overrides first in order, and the last makes their values win.
    const storages = { ...overrides.storages, ...settings.storages, ...overrides.storages };
    const inner = new Workspace(
      { ...settings, storages, catalogs: overrides.catalogs },
      models,
      logger,
      stubs,
      this.#duckDb,
    );
    return this.guard(undefined, (signal) => {
      signal.addEventListener('abort', () => inner.#closing.abort(signal.reason));
      return work(inner).finally(() => inner.onStop());
    });
  }

  /** Runs work that closing must end and wait for. */
  guard<T>(
    callerSignal: AbortSignal | undefined,
    work: (signal: AbortSignal) => Promise<T>,
  ): Promise<T> {
    const controller = new AbortController();
    const closing = this.#closing.signal;
    setMaxListeners(0, controller.signal, closing);
    // AbortSignal.any would keep something of each call for as long as the app's signal lives.
    const follow = (): void =>
      controller.abort(callerSignal?.aborted ? callerSignal.reason : closing.reason);
    const signals = callerSignal ? [closing, callerSignal] : [closing];
    for (const signal of signals) signal.addEventListener('abort', follow);
    if (signals.some(({ aborted }) => aborted)) follow();
    const running = work(controller.signal).finally(() => {
      this.#running.delete(running);
      for (const signal of signals) signal.removeEventListener('abort', follow);
    });
    this.#running.add(running);
    return running;
  }

  /** Runs `work` with a session of its own, in which each table is read at one version. */
  visit<T>(
    visit: Visit,
    work: (renderer: Renderer, connection: Connection) => Promise<T>,
  ): Promise<T> {
    const {
      params = new Map(),
      temp,
      warn = (message) => this.logger.warn(message),
      isLocal,
    } = visit;
    const usesSpark = this.settings.engine === 'spark' && !isLocal;
    const rendererOn = (
      session: Session,
      metadataFiles: MetadataFiles,
      local?: Renderer,
    ): Renderer =>
      new Renderer(
        session,
        metadataFiles,
        params,
        sourceReader({ workspace: this, temp, warn }),
        (schema) => columnsOf(schema, this.models),
        local,
      );
    return this.guard(visit.signal, async (signal) => {
      signal.throwIfAborted();
      const localSession = await this.#duckDb.open(this.storage, signal);
      try {
        const { connection } = localSession;
        const metadataFiles = duckDbMetadata(connection, { fetchesWholeFiles: !usesSpark });
        const local = rendererOn(localSession, metadataFiles);
        if (!usesSpark) return await work(local, connection);
        this.#spark ??= import('../engines/spark/spark-engine.js').then((spark) =>
          spark.connectSpark(this.settings.url, this.checkpoints),
        );
        const session = (await this.#spark).open(localSession, warn, signal);
        return await work(rendererOn(session, metadataFiles, local), connection).finally(() =>
          session.close(),
        );
      } finally {
        await localSession.close();
      }
    });
  }

  async onStop(): Promise<void> {
    this.#closing.abort(new Error('The app is closing.'));
    await Promise.allSettled(this.#running);
    (await this.#spark?.catch(() => undefined))?.close();
    await this.storage.close();
    if (this.#ownsDuckDb) await this.#duckDb.close();
  }
}
