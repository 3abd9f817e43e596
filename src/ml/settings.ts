import type { InjectionToken } from '../core/index.js';
import type { Predictor } from './ml-model.js';

/** Where a model comes from, and how it runs. */
export interface ModelSettings {
  /** A `.flm` or `.onnx` file, from the working folder. */
  readonly file?: string;
  /** In place of a file: a model written in JavaScript. */
  readonly predictor?: InjectionToken<Predictor<never>>;
  /** Loads it at the first prediction, and not at boot. */
  readonly lazy?: boolean;
  /** Names for the values of a row, in place of the file's. They let a row be sent as a record. */
  readonly columns?: readonly string[];
  /** The most rows of different requests that run together. 256 by default, and 1 keeps requests apart. */
  readonly batchSize?: number;
  /** How many requests may wait. The next gets a 503. 500 by default. */
  readonly queueSize?: number;
  /** How many batches run at once. For a file, each has a thread and a copy of the model. 1 by default. */
  readonly concurrency?: number;
  /** ONNX Runtime's session options, such as `executionProviders`. */
  readonly session?: Readonly<Record<string, unknown>>;
}

/** A model of the `ml.models` setting. */
export interface ServedModelSettings extends ModelSettings {
  /** Where it is served. `/<name>` by default. With `false` it can only be injected. */
  readonly path?: string | false;
  readonly auth?: boolean;
  readonly permissions?: readonly string[];
}

/** The `ml` settings. */
export interface MlSettings {
  /** By name, a file or settings. Those named like an `@MlResource` replace its own. */
  readonly models?: Readonly<Record<string, string | ServedModelSettings>>;
}

export const DEFAULTS = { batchSize: 256, queueSize: 500, concurrency: 1 } as const;
