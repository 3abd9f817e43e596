import type { TimeSpan } from '../core/index.js';

export const ALGORITHMS = [
  'HS256',
  'HS384',
  'HS512',
  'RS256',
  'RS384',
  'RS512',
  'ES256',
  'ES384',
  'ES512',
] as const;

export type Algorithm = (typeof ALGORITHMS)[number];

/** An outside issuer, whose public keys are fetched from it. */
export interface JwksSettings {
  /** The URL of the issuer's key set (JWKS). It must be HTTPS, except on loopback. */
  readonly url: string;
  /** The `iss` claim of the issuer's tokens. */
  readonly issuer: string;
  /** The `aud` claim that a token must have to be accepted by this app. */
  readonly audience: string;
  /** The algorithms that are accepted. `RS256` and `ES256` by default. */
  readonly algorithms?: readonly Algorithm[];
  /** The claim, or a path such as `realm_access.roles`, that lists permissions as an array or with spaces. By default `permissions`, or else `scope`. */
  readonly permissionsClaim?: string;
}

/** The `auth` settings. */
export interface AuthSettings {
  /** The key for the HS algorithms: at least 32 random bytes. */
  readonly secret?: string;
  /** The signing key for the RS and ES algorithms: PEM text, or the path of a file that holds it. */
  readonly privateKey?: string;
  /** The verifying key. Without `privateKey`, it lets a service check tokens that another service issues. */
  readonly publicKey?: string;
  /** The only algorithm that is accepted. By default `HS256`, or the algorithm that suits the key. */
  readonly algorithm?: Algorithm;
  /** The `iss` claim that the app's tokens get, and must have. */
  readonly issuer?: string;
  /** The `aud` claim that the app's access tokens get, and must have. */
  readonly audience?: string;
  /** How long an access token is valid. 15 minutes by default. */
  readonly accessLifetime?: string;
  /** How long a session can go without a refresh. 30 days by default. */
  readonly refreshLifetime?: string;
  /** How far clocks may differ. None by default. */
  readonly clockTolerance?: TimeSpan;
  /** Looks up each access token's session, so that revoking one takes effect at once. */
  readonly checkRevoked?: boolean;
  /** The word before the token in `Authorization`, or several. `Bearer` by default. */
  readonly scheme?: string | readonly string[];
  /** The name of a cookie that may hold the access token. */
  readonly cookie?: string;
  /** Other origins whose pages may make changes with that cookie. */
  readonly trustedOrigins?: readonly string[];
  /** Makes `auth: true` the default of every route. */
  readonly required?: boolean;
  /** An outside issuer whose tokens are accepted. */
  readonly jwks?: JwksSettings;
}

export const schemesOf = ({ scheme = 'Bearer' }: AuthSettings): string[] => [scheme].flat();

declare module '../http/index.js' {
  interface SharedOptions {
    /** Whether a request needs a valid access token. With `optional` it may have none, but one that it sends must be valid. */
    readonly auth?: boolean | 'optional';
    /** The caller must have all of these permissions, and those of the resources around it. */
    readonly permissions?: readonly string[];
    /** The caller must have at least one of these permissions. */
    readonly anyPermission?: readonly string[];
  }
}
