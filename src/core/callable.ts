/**
 * Lets Tenon call a user's callback, such as a factory or a rule. Public types declare the
 * parameters of these as `never`, so that the user can annotate them with any type. Only the
 * declaration that the callback belongs to says what they are, so the call cannot be checked.
 */
export function asCallable<R>(callback: (...args: never[]) => R): (...args: unknown[]) => R {
  return callback as (...args: unknown[]) => R;
}
