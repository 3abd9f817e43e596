import { TenonError, type ErrorCode } from '../../core/index.js';

/** What is wrong with a model's bytes. The message completes "<file> ...". */
export class ModelFileError extends Error {
  constructor(
    problem: string,
    readonly fix = 'Copy or pack it again.',
    options?: ErrorOptions,
    readonly code: ErrorCode = 'TENON_INVALID_MODEL_FILE',
  ) {
    super(problem, options);
  }
}

export const damaged = (detail: string, cause?: unknown): ModelFileError =>
  new ModelFileError(`is damaged: ${detail}.`, undefined, { cause });

/** Runs `work`, and turns a `ModelFileError` into a `TenonError` that names the file. */
export async function withFileName<T>(file: string, work: () => T | Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (cause) {
    if (!(cause instanceof ModelFileError)) throw cause;
    throw new TenonError(cause.code, `${file} ${cause.message}`, cause.fix, {
      cause,
    });
  }
}
