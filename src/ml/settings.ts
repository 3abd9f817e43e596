import type { InjectionToken } from '../core/index.js';
import type { Predictor } from './ml-model.js';

/** Where a model comes from, and how it runs. */
export interface ModelSettings {
  /** The path of a `.flm` or `.onnx` file, relative to the working folder. */
  readonly file?: string;
  /** A model written in JavaScript, to use in place of a `file`. */
  readonly predictor?: InjectionToken<Predictor<never>>;
  /** Loads the model at its first prediction, instead of at boot. */
  readonly lazy?: boolean;
  /** Names for the values of a row, in place of the file's. They let a row be sent as a record. */
  readonly columns?: readonly string[];
  /**
   * The maximum number of rows from different requests in one batch. 256 by default. With 1, each
   * request runs alone.
   */
  readonly batchSize?: number;
  /** How many requests may wait for the model. A further request gets 503. 500 by default. */
  readonly queueSize?: number;
  /**
   * How many batches run at once. For a file, each batch has a thread and a copy of the model. 1 by
   * default.
   */
  readonly concurrency?: number;
  /** ONNX Runtime's session options, such as `executionProviders`. */
  readonly session?: Readonly<Record<string, unknown>>;
}

/** A model of the `ml.models` setting. */
export interface ServedModelSettings extends ModelSettings {
  /**
   * The path that the model is served at. `/<name>` by default. With `false`, the model can only be
   * injected.
   */
  readonly path?: string | false;
  readonly auth?: boolean;
  readonly permissions?: readonly string[];
}

/** The `ml` settings. */
export interface MlSettings {
  /**
   * The models by name, each as a file's path or as settings. An entry with the name of an
   * `@MlResource` overrides that resource's settings.
   */
  readonly models?: Readonly<Record<string, string | ServedModelSettings>>;
}

export const DEFAULTS = { batchSize: 256, queueSize: 500, concurrency: 1 } as const;
