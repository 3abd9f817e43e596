/** What is known of the caller, such as the verified claims of a token. */
export interface Claims {
  /** The caller's id, which JWT calls the subject. */
  readonly sub: string;
  readonly permissions: readonly string[];
  readonly [claim: string]: unknown;
}
