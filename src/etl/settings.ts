import type { Size } from '../core/index.js';
import type { LoadStrategy } from './tables/load-strategy.js';

/** The `etl` settings. A relative path starts at the working folder. */
export interface EtlSettings {
  /** Holds the tables: `raw.orders` is `<root>/raw/orders`. `lake` by default. */
  readonly root?: string;
  /** Places for tables that are not under the root. */
  readonly tables?: Readonly<Record<string, string>>;
  /** The paths that `fromFile({ alias })` and `intoFile({ alias })` name. */
  readonly files?: Readonly<Record<string, string>>;
  /** Holds intermediate results, and what a retry needs. `<root>/_checkpoints` by default. */
  readonly checkpoints?: string;
  /** Gets a JSON file for each run. `<root>/_runs` by default. */
  readonly records?: string | false;
  /** Past it, the engine works on disk. By default 80% of the machine's memory. */
  readonly memoryLimit?: Size;
  /** The engine's. One for each core by default. */
  readonly threads?: number;
  /** A local folder for the engine's temporary files. The system's by default. */
  readonly scratch?: string;
  /** How many steps of a run may work at once. 4 by default. */
  readonly concurrency?: number;
  /** Load strategies of your own, by the names that `intoTable().using()` takes. */
  readonly strategies?: Readonly<Record<string, LoadStrategy<never>>>;
}
