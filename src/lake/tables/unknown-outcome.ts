import { TenonError } from '../../core/index.js';
import { RequestFailure } from '../storage/storage.js';

/**
 * Returns the error for a commit that may have been made although its request failed. Any other
 * error is returned as it is.
 */
export function unknownOutcome(label: string, cause: unknown): unknown {
  if (!(cause instanceof RequestFailure) || !cause.isOutcomeUnknown) return cause;
  return new TenonError(
    'TENON_STORAGE_FAILED',
    `The commit to ${label} may have landed, or may still land. ${cause.problem.message}`,
    "Look at the table's history before you write the same rows again. It is safe to repeat a write that has an id, and to retry a pipeline's run.",
    { cause },
  );
}
