import type { Claims } from '../core/index.js';

/** The claims to put into a token. A token is signed and not encrypted, so its holder can read it. */
export interface NewClaims {
  readonly sub: string | number;
  readonly permissions?: readonly string[];
  readonly [claim: string]: unknown;
}

/** The tokens of one session. */
export interface TokenPair {
  readonly accessToken: string;
  readonly refreshToken: string;
}

/**
 * Issues and checks the app's tokens. Each failure is a 401.
 *
 * @example
 * const { accessToken, refreshToken } = await this.tokens.issue({ sub: user.id, permissions: ['stock:write'] });
 */
export abstract class Tokens {
  /** Starts a session. */
  abstract issue(claims: NewClaims): Promise<TokenPair>;

  /**
   * Swaps a refresh token for a new pair. Using a refresh token twice ends its session, since one
   * of its two users has stolen it. `renew` can bring the claims up to date, or throw to refuse.
   */
  abstract refresh(
    refreshToken: string,
    renew?: (claims: Claims) => NewClaims | Promise<NewClaims>,
  ): Promise<TokenPair>;

  /** Ends the session of a refresh token, as signing out does. */
  abstract revoke(refreshToken: string): Promise<void>;

  /** Ends every session of a user, as a new password should. */
  abstract revokeAll(sub: string | number): Promise<void>;

  /** Signs a token that has no session. It is an access token, unless `purpose` limits it to that use. */
  abstract sign(
    claims: NewClaims,
    options?: { readonly purpose?: string; readonly lifetime?: string },
  ): Promise<string>;

  /** Returns the claims of an access token, or of a token that was signed for `purpose`. */
  abstract verify(token: string, options?: { readonly purpose?: string }): Promise<Claims>;
}
