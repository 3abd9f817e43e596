import type { ValidationRun } from '../model/index.js';
import type { MlModelInfo } from './files/meta.js';
import type { Prediction } from './ml-model.js';

/** One request's checked input. */
export interface CheckedInput {
  readonly rows: number;
  /** The number of values in all its rows. */
  readonly size: number;
  /** Only inputs of one kind can share a batch. An input with no kind runs alone. */
  readonly kind: string | undefined;
}

/** A model in memory. */
export interface Engine<Input extends CheckedInput = CheckedInput> {
  /** Checks a request's input, and reports its errors to `run`. */
  read(input: unknown, run: ValidationRun): Input;
  /** Returns a prediction for each input. No more calls overlap than the model's `concurrency`. */
  run(batch: readonly Input[]): Promise<Prediction[]>;
  close(): Promise<void>;
}

/** What a model is loaded from. */
export interface Source {
  /** Describes the model that was read last. */
  inspect(): MlModelInfo;
  readonly artifacts: ReadonlyMap<string, Buffer>;
  /** Loads the model. `onLost` is called if the engine dies. */
  open(onLost: () => void, reload?: { readonly file: string | undefined }): Promise<Engine>;
  /** Runs after an unload, but not after a reload. */
  release?(): unknown;
}
