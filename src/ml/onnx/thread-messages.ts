import type { Elements } from './element-types.js';

export interface Tensor {
  readonly type: string;
  readonly data: Elements;
  readonly dims: readonly number[];
}

export interface ThreadData {
  readonly model: Uint8Array;
  readonly options: object;
  readonly inputs: readonly string[];
  readonly outputs: readonly string[];
  readonly fixedRows: number | undefined;
  /** This shared flag is 1 while the thread is in the runtime. */
  readonly busy: Int32Array;
}

/** The inputs in their order, or null to end the thread. */
export type ToThread = readonly Tensor[] | null;

/**
 * The outputs in their order, or the runtime's error message. An empty list says that the model has
 * loaded.
 */
export type FromThread = readonly Tensor[] | string;
