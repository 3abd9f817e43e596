import type { Size } from '../../core/index.js';
import type { StorageRegistry } from '../storage/locations.js';
import type { CatalogSettings } from '../tables/iceberg/rest-client.js';
import type { LoadStrategy } from '../tables/load-strategy.js';

/** The `etl` settings. A path is local, from the working folder, or a URI. */
export interface EtlSettings {
  /** The folder of the tables, in which `raw.orders` is `<root>/raw/orders`. Defaults to `lake`. */
  readonly root?: string;
  /** The paths of tables that are not under the root, and the formats of single tables. */
  readonly tables?: Readonly<
    Record<string, string | { readonly path?: string; readonly format?: EtlSettings['format'] }>
  >;
  /** The format of new tables. Defaults to `delta`. An existing table keeps its format. */
  readonly format?: 'delta' | 'iceberg';
  /**
   * Buckets by name. A path may begin with such a name, as in `name://folder`. A bucket's settings
   * also apply to its plain URIs.
   */
  readonly storages?: StorageRegistry;
  /**
   * Iceberg REST catalogs by name. A table's name may begin with such a name, as in
   * `name.namespace.table`.
   */
  readonly catalogs?: Readonly<Record<string, CatalogSettings>>;
  /** The engine that computes frames. Defaults to `duckdb`, which runs in this process. */
  readonly engine?: 'duckdb' | 'spark';
  /** The URL of the Spark Connect server, as in `sc://host:15002`. */
  readonly url?: string;
  /** The paths that `fromFile({ alias })` and `intoFile({ alias })` name. */
  readonly files?: Readonly<Record<string, string>>;
  /**
   * The folder for intermediate results, and for what a retry needs. Defaults to
   * `<root>/_checkpoints`.
   */
  readonly checkpoints?: string;
  /** The folder that gets a JSON file for each run. Defaults to `<root>/_runs`. */
  readonly records?: string | false;
  /**
   * The memory that DuckDB may use before it spills to disk. Defaults to 80% of the machine's
   * memory.
   */
  readonly memoryLimit?: Size;
  /** The number of DuckDB's threads. Defaults to one for each core. */
  readonly threads?: number;
  /** A local folder for the engine's temporary files. Defaults to the system's temporary folder. */
  readonly scratch?: string;
  /** The number of a run's steps that may work at once. Defaults to 4. */
  readonly concurrency?: number;
  /** Makes a job of each step of a run, and of each entity of an ingest job, for any worker to take. The queue is `etl-parts` by default. */
  readonly spread?: boolean | { readonly queue?: string };
  /** Load strategies of your own, by the names that `intoTable().using()` takes. */
  readonly strategies?: Readonly<Record<string, LoadStrategy<never>>>;
}
