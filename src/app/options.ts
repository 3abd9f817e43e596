import type { AuthSettings } from '../auth/index.js';
import { ANY_KEY, checkSettings, type ConfigOptions, type SettingsShape } from '../config/index.js';
import {
  isRecord,
  type Declarations,
  type LogSettings,
  type Module,
  type ProblemList,
  type TimeSpan,
} from '../core/index.js';
import type { CrudOptions } from '../crud/index.js';
import type { DataSettings } from '../data/index.js';
import type { EtlSettings } from '../lake/index.js';
import type { HttpSettings } from '../http/index.js';
import type { JobSettings } from '../jobs/index.js';
import type { MlSettings } from '../ml/index.js';
import type { ObserveSettings } from '../observe/index.js';
import type { OpenApiSettings } from '../openapi/index.js';
import { SHAPE } from './settings-shape.js';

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

/** Reports what is wrong with options from one place, and returns the rest. */
export function checkOptions(options: object, origin: string, problems: ProblemList): AppOptions {
  return checkSettings(options, SHAPE, { problems, code: 'TENON_INVALID_SETTING', origin });
}

function merge(
  earlier: unknown,
  later: unknown,
  shape: SettingsShape[string] | undefined,
): unknown {
  // Switching a feature on must not drop its options, such as the token of the metrics.
  if (typeof shape === 'function' && isRecord(earlier)) {
    if (later === true) return earlier;
    if (shape.members && isRecord(later)) return { ...earlier, ...later };
  }
  if (typeof shape !== 'object') return Array.isArray(earlier) ? earlier.concat(later) : later;
  const merged: Record<string, unknown> = { ...(earlier as object | undefined) };
  for (const [key, value] of Object.entries(later as object))
    merged[key] = merge(merged[key], value, shape[key] ?? shape[ANY_KEY]);
  return merged;
}

/** Merges checked options. Lists add up, a section is merged key by key, and later values win. */
export function mergeOptions(...layers: readonly AppOptions[]): AppOptions {
  return layers.reduce((merged, layer) => merge(merged, layer, SHAPE) as AppOptions, {});
}
