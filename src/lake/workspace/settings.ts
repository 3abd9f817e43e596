import type { Size } from '../../core/index.js';
import type { StorageRegistry } from '../storage/locations.js';
import type { CatalogSettings } from '../tables/iceberg/rest-client.js';
import type { LoadStrategy } from '../tables/load-strategy.js';

/** The `etl` settings. A path is local, from the working folder, or a URI. */
export interface EtlSettings {
  /** Holds the tables: `raw.orders` is `<root>/raw/orders`. `lake` by default. */
  readonly root?: string;
  /** Places for tables that are not under the root, and formats for single tables. */
  readonly tables?: Readonly<
    Record<string, string | { readonly path?: string; readonly format?: EtlSettings['format'] }>
  >;
  /** Of new tables. `delta` by default. A table that is there keeps its own. */
  readonly format?: 'delta' | 'iceberg';
  /** Buckets, by names that a path may begin with, as in `name://folder`. They also give the settings for URIs of theirs. */
  readonly storages?: StorageRegistry;
  /** Iceberg REST catalogs, by names that a table's may begin with, as in `name.namespace.table`. */
  readonly catalogs?: Readonly<Record<string, CatalogSettings>>;
  /** What computes frames. `duckdb`, in this process, by default. */
  readonly engine?: 'duckdb' | 'spark';
  /** Of Spark Connect, as in `sc://host:15002`. */
  readonly url?: string;
  /** The paths that `fromFile({ alias })` and `intoFile({ alias })` name. */
  readonly files?: Readonly<Record<string, string>>;
  /** Holds intermediate results, and what a retry needs. `<root>/_checkpoints` by default. */
  readonly checkpoints?: string;
  /** Gets a JSON file for each run. `<root>/_runs` by default. */
  readonly records?: string | false;
  /** Past it, DuckDB works on disk. By default 80% of the machine's memory. */
  readonly memoryLimit?: Size;
  /** DuckDB's. One for each core by default. */
  readonly threads?: number;
  /** A local folder for the engine's temporary files. The system's by default. */
  readonly scratch?: string;
  /** How many steps of a run may work at once. 4 by default. */
  readonly concurrency?: number;
  /** Makes a job of each step of a run, and of each entity of an ingest job, for any worker to take. The queue is `etl-parts` by default. */
  readonly spread?: boolean | { readonly queue?: string };
  /** Load strategies of your own, by the names that `intoTable().using()` takes. */
  readonly strategies?: Readonly<Record<string, LoadStrategy<never>>>;
}
