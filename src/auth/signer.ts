import type { KeyObject } from 'node:crypto';
import jwt, { type JwtPayload, type VerifyOptions } from 'jsonwebtoken';
import {
  isRecord,
  merged,
  parseTimeSpan,
  TenonError,
  UnauthorizedError,
  type Claims,
  type MaybePromise,
  type TimeSpan,
} from '../core/index.js';
import { KeySet } from './key-set.js';
import { algorithmsFor, type Keys } from './keys.js';
import { schemesOf, type AuthSettings, type JwksSettings } from './settings.js';

export const ACCESS = 'at';
const MAX_TOKEN_LENGTH = 8192;
const SET_BY_TENON = ['iss', 'aud', 'exp', 'iat', 'nbf'];

/** Other issuers mark an access token as RFC 9068 asks, or not at all. */
const isAccessType = (type: unknown = 'jwt'): boolean =>
  ['jwt', 'at+jwt', 'application/at+jwt'].includes(String(type).toLowerCase());

/** Issuers put a token's kind in one of these claims. */
const KIND_CLAIMS = ['typ', 'token_use', 'token_type', 'type'];
/** Issuers give these names to the kinds of token that must not open an API. */
const OTHER_KINDS = /^(id|refresh|offline|logout|serialized-id|(id|refresh)[_-]?token)$/i;
const LOGOUT_EVENT = 'http://schemas.openid.net/event/backchannel-logout';

const claimsAnotherKind = (payload: Readonly<Record<string, unknown>>): boolean =>
  KIND_CLAIMS.some(
    (name) => typeof payload[name] === 'string' && OTHER_KINDS.test(payload[name]),
  ) ||
  (isRecord(payload.events) && LOGOUT_EVENT in payload.events);

/** Follows a path such as `realm_access.roles`. A name may have dots of its own, as a URL or a client's id does. */
function claimAt(claims: unknown, path: string): unknown {
  if (!isRecord(claims)) return undefined;
  if (Object.hasOwn(claims, path)) return claims[path];
  return Object.keys(claims)
    .filter((name) => path.startsWith(`${name}.`))
    .map((name) => claimAt(claims[name], path.slice(name.length + 1)))
    .find((value) => value !== undefined);
}

function permissionsIn(value: unknown): string[] {
  if (typeof value === 'string') return value.split(' ').filter(Boolean);
  return Array.isArray(value) ? value.filter((item) => typeof item === 'string') : [];
}

function decodeUnverified(token: string): jwt.Jwt | undefined {
  if (token.length > MAX_TOKEN_LENGTH) return undefined;
  try {
    return jwt.decode(token, { complete: true }) ?? undefined;
  } catch {
    return undefined;
  }
}

/**
 * Signs and checks tokens. A token's kind is in its `typ` header, and each kind but the access
 * token also has a separate audience.
 */
export class Signer {
  readonly #keySet: KeySet | undefined;
  readonly #commonOptions: { readonly clockTolerance: number; readonly complete: true };

  constructor(
    private readonly settings: AuthSettings,
    private readonly keys: Keys | undefined,
  ) {
    this.#commonOptions = {
      clockTolerance: (parseTimeSpan(settings.clockTolerance) ?? 0) / 1000,
      complete: true,
    };
    this.#keySet = settings.jwks && new KeySet(settings.jwks.url);
  }

  sign(kind: string, claims: object, lifetime: TimeSpan): string {
    const { signing, algorithm } = this.keys ?? {};
    const milliseconds = parseTimeSpan(lifetime, 1000);
    if (!signing) {
      throw new TenonError(
        'TENON_INVALID_SETTING',
        'The app has no key to sign tokens with.',
        'Set auth.secret or auth.privateKey.',
      );
    }
    if (milliseconds === undefined) {
      throw new RangeError(`A token cannot last ${lifetime}. Give a second or more, as in "15m".`);
    }
    const callerClaims = Object.fromEntries(
      Object.entries(claims).filter(([name]) => !SET_BY_TENON.includes(name)),
    );
    const payload = { ...callerClaims, iss: this.settings.issuer, aud: this.#audienceOf(kind) };
    const token = jwt.sign(JSON.parse(JSON.stringify(payload)) as object, signing, {
      algorithm,
      expiresIn: Math.floor(milliseconds / 1000),
      header: { alg: algorithm ?? '', typ: `${kind}+jwt` },
    });
    if (token.length > MAX_TOKEN_LENGTH) {
      throw new RangeError(
        `A token may have ${MAX_TOKEN_LENGTH} characters. Give it fewer claims.`,
      );
    }
    return token;
  }

  /** Checks a token that this app signed. */
  verify(kind: string, token: string, ignoreExpiration = false): Claims {
    const { keys } = this;
    const isKind = kind === ACCESS ? isAccessType : (type?: string) => type === `${kind}+jwt`;
    const options = {
      algorithms: keys && [keys.algorithm],
      issuer: this.settings.issuer,
      audience: this.#audienceOf(kind),
      ignoreExpiration,
    };
    return this.#check(token, keys?.verifying, options, isKind, ({ permissions }) => permissions);
  }

  /** Checks an access token of this app's, or of the outside issuer's. */
  verifyAccess(token: string): MaybePromise<Claims> {
    const { jwks } = this.settings;
    if (!jwks) return this.verify(ACCESS, token);
    const decoded = decodeUnverified(token);
    if (decoded && isRecord(decoded.payload) && decoded.payload.iss === jwks.issuer) {
      return this.#verifyOutside(token, decoded.header, decoded.payload, jwks);
    }
    return this.verify(ACCESS, token);
  }

  refusal(detail: string, code: string, cause?: unknown): UnauthorizedError {
    return new UnauthorizedError(detail, {
      code,
      cause,
      headers: { 'www-authenticate': `${schemesOf(this.settings)[0] ?? ''} error="invalid_token"` },
    });
  }

  #audienceOf(kind: string): string | undefined {
    const { audience } = this.settings;
    if (kind === ACCESS) return audience;
    return audience === undefined ? `tenon:${kind}` : `tenon:${kind}:${audience}`;
  }

  async #verifyOutside(
    token: string,
    header: jwt.JwtHeader,
    payload: Readonly<Record<string, unknown>>,
    { issuer, audience, algorithms = ['RS256', 'ES256'], permissionsClaim }: JwksSettings,
  ): Promise<Claims> {
    const key = await this.#keySet?.find(header.kid);
    // Cognito tells its tokens apart by token_use, and has the audience of an access token in client_id.
    const { token_use: use = 'access', client_id: client, aud } = payload;
    const isForClient = 'token_use' in payload && aud === undefined && client === audience;
    const options = {
      issuer,
      audience: isForClient ? undefined : audience,
      algorithms: key && algorithmsFor(key).filter((algorithm) => algorithms.includes(algorithm)),
    };
    return this.#check(
      token,
      key,
      options,
      (type) => use === 'access' && isAccessType(type),
      (claims) =>
        permissionsClaim === undefined
          ? (claims.permissions ?? claims.scope)
          : claimAt(claims, permissionsClaim),
    );
  }

  #check(
    token: string,
    key: KeyObject | undefined,
    options: VerifyOptions,
    isKind: (type?: string) => boolean,
    permissionsOf: (claims: Readonly<Record<string, unknown>>) => unknown,
  ): Claims {
    try {
      if (!key || token.length > MAX_TOKEN_LENGTH) {
        throw new Error('There is no key for it, or it is too long.');
      }
      const { header, payload } = jwt.verify(token, key, merged(options, this.#commonOptions));
      const { sub, exp } = payload as { sub?: unknown; exp?: unknown };
      const isOtherKind =
        !isKind(header.typ) ||
        (!header.typ?.endsWith('+jwt') && claimsAnotherKind(payload as JwtPayload));
      const hasSubject = typeof sub === 'string' || typeof sub === 'number';
      // RFC 7515, section 4.1.11: `crit` lists extensions that must be understood, and none is.
      if (isOtherKind || header.crit || typeof exp !== 'number' || !hasSubject) {
        throw new Error('It is of another kind, or lacks "sub" or "exp".');
      }
      return Object.assign(payload as JwtPayload, {
        sub: String(sub),
        permissions: permissionsIn(permissionsOf(payload as JwtPayload)),
      });
    } catch (cause) {
      throw cause instanceof jwt.TokenExpiredError
        ? this.refusal('The token has expired.', 'TOKEN_EXPIRED', cause)
        : this.refusal('The token is not valid.', 'INVALID_TOKEN', cause);
    }
  }
}
