import { TenonError } from '../../core/index.js';

/** What is wrong with a model's bytes. The message completes "<file> ...". */
export class FileFault extends Error {
  constructor(
    predicate: string,
    readonly fix = 'Copy or pack it again.',
    options?: ErrorOptions,
  ) {
    super(predicate, options);
  }
}

export const damaged = (detail: string, cause?: unknown): FileFault =>
  new FileFault(`is damaged: ${detail}.`, undefined, { cause });

/** Runs `work`, and names the file in its faults. */
export async function aboutFile<T>(file: string, work: () => T | Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (cause) {
    if (!(cause instanceof FileFault)) throw cause;
    throw new TenonError('TENON_INVALID_MODEL_FILE', `${file} ${cause.message}`, cause.fix, {
      cause,
    });
  }
}
