import type { AuthSettings } from '../auth/index.js';
import type { ConfigOptions } from '../config/index.js';
import type { Declarations, LogSettings, Module, TimeSpan } from '../core/index.js';
import type { CrudOptions } from '../crud/index.js';
import type { DataSettings } from '../data/index.js';
import type { HttpSettings } from '../http/index.js';
import type { JobSettings } from '../jobs/index.js';
import type { EtlSettings } from '../lake/index.js';
import type { MlSettings } from '../ml/index.js';
import type { ObserveSettings } from '../observe/index.js';
import type { OpenApiSettings } from '../openapi/index.js';

/** The `shutdown` settings. */
export interface ShutdownSettings {
  /** How long to go on serving while readiness fails, so that a load balancer can notice. None by default. */
  readonly delay?: TimeSpan;
  /** How long requests in progress then get to finish. 10 s by default. */
  readonly timeout?: TimeSpan;
  /** Whether a listening app closes on SIGTERM and SIGINT. True by default. */
  readonly signals?: boolean;
}

/** The argument of `createApp`. A config file has the same shape, without the parts that are code. */
export interface AppOptions extends Declarations, HttpSettings, DataSettings, ObserveSettings {
  /** Where further settings come from. These options win over them. */
  readonly config?: ConfigOptions;
  /** Globs of modules whose exported components and routes are added. `!` excludes. */
  readonly discover?: readonly string[];
  /** A module that exports components, and by default further options. */
  readonly manifest?: string;
  readonly modules?: readonly Module[];

  readonly openapi?: OpenApiSettings;
  readonly log?: LogSettings;
  readonly auth?: AuthSettings;
  /** The default for each resource's `crud`. */
  readonly crud?: Pick<CrudOptions, 'paginate'>;
  readonly jobs?: JobSettings;
  readonly ml?: MlSettings;
  readonly etl?: EtlSettings;
  readonly shutdown?: ShutdownSettings;
}
