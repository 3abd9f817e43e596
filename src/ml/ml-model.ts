import { Inject } from '../container/index.js';
import { Token } from '../core/index.js';
import type { MlModelInfo } from './files/meta.js';

/** The result of a prediction. */
export interface Prediction<Output = unknown> {
  /** One item for each row: a label, a value, or a record of the model's outputs. */
  readonly output: Output[];
  /** A classifier's probabilities for each row, in the order of its `classes`. */
  readonly probabilities?: number[][];
}

/**
 * A model written in JavaScript. It runs on the main thread.
 *
 * @example
 * @Singleton()
 * class Length implements Predictor<string, number> {
 *   predict(rows: string[]) { return rows.map((text) => text.length); }
 * }
 */
export interface Predictor<Row = unknown, Output = unknown> {
  /** Gives one result for each row. The rows may be those of several requests. */
  predict(rows: Row[]): Output[] | Prediction<Output> | Promise<Output[] | Prediction<Output>>;
  /** Runs before the first prediction, and at each reload. Predictions go on during a reload. */
  load?(): unknown;
  unload?(): unknown;
  /** What `GET /` shows as `meta.model.info`. */
  inspect?(): unknown;
}

/**
 * A model that the app serves. An `@MlResource` injects its own by this type, and any other class
 * with `@InjectMlModel(name)`.
 *
 * @example
 * const { output } = await this.iris.predict([[5.1, 3.5, 1.4, 0.2]]);
 */
export abstract class MlModel {
  abstract readonly isLoaded: boolean;
  /**
   * Predicts for rows, for records, or for a tensor for each input by name. It loads the model if
   * necessary.
   */
  abstract predict<Output = unknown>(
    input: readonly unknown[] | object,
  ): Promise<Prediction<Output>>;
  abstract inspect(): MlModelInfo;
  /** Returns the content of an artifact that is packed in the model's file. */
  abstract artifact(name: string): Buffer;
  abstract load(): Promise<void>;
  /** Frees the model's memory, once the predictions that are under way have ended. */
  abstract unload(): Promise<void>;
  /**
   * Reads the model's file again, or reads another file. The old model answers until the new one is
   * ready, and stays if the reload fails.
   */
  abstract reload(file?: string): Promise<void>;
}

// Tokens are compared by identity. They hold nothing of any app.
const tokens = new Map<string, Token<MlModel>>();

/** Returns the injection token of the model with this name. */
export function mlModelOf(name: string): Token<MlModel> {
  const token = tokens.get(name) ?? new Token<MlModel>(`MlModel<${name}>`);
  tokens.set(name, token);
  return token;
}

/**
 * Injects a model by its key in `ml.models`, or by the name of its `@MlResource`.
 *
 * @example
 * constructor(@InjectMlModel('iris') private readonly iris: MlModel) {}
 */
export const InjectMlModel = (name: string): ParameterDecorator => Inject(mlModelOf(name));
