/** What is known of the caller, such as the verified claims of a token. */
export interface Claims {
  /** Who it is. */
  readonly sub: string;
  readonly permissions: readonly string[];
  readonly [claim: string]: unknown;
}
