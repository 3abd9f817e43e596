import type { ValidationRun } from '../model/index.js';
import type { MlModelInfo } from './files/meta.js';
import type { Prediction } from './ml-model.js';

/** One request's checked input. */
export interface Work {
  readonly rows: number;
  /** How many values it holds. */
  readonly size: number;
  /** Only work of one kind can run together. Undefined must run alone. */
  readonly kind: string | undefined;
}

/** A model in memory. */
export interface Engine<W extends Work = Work> {
  /** What is wrong goes into the run. */
  read(input: unknown, run: ValidationRun): W;
  /** Gives a prediction for each. No more calls overlap than the model's `concurrency`. */
  run(batch: readonly W[]): Promise<Prediction[]>;
  close(): Promise<void>;
}

/** What a model is loaded from. */
export interface Source {
  /** Of what was last read. */
  inspect(): MlModelInfo;
  readonly artifacts: ReadonlyMap<string, Buffer>;
  /** `onLost` hears that the engine has died. */
  open(onLost: () => void, reload?: { readonly file: string | undefined }): Promise<Engine>;
  /** Runs after an unload, but not after a reload. */
  release?(): unknown;
}
