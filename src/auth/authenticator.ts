import {
  andThen,
  ForbiddenError,
  isThenable,
  UnauthorizedError,
  type Claims,
  type MaybePromise,
} from '../core/index.js';
import { isCrossOrigin, upgradeHeadOf, type Guard, type RequestContext } from '../http/index.js';
import { schemesOf, type AuthSettings } from './settings.js';
import type { TokenService } from './token-service.js';

const SAFE_METHODS = ['GET', 'HEAD', 'OPTIONS'];

/** Returns what follows the scheme in `Authorization`, if that is one of the lower-case `schemes`. */
export function credentialsIn(
  { headers }: RequestContext,
  schemes: readonly string[],
): string | undefined {
  const header = headers.authorization ?? '';
  const space = header.indexOf(' ');
  return space > 0 && schemes.includes(header.slice(0, space).toLowerCase())
    ? header.slice(space + 1).trim()
    : undefined;
}

/** Finds a request's access token, and makes its claims the request's user. */
export class Authenticator implements Guard {
  readonly #schemes: readonly string[];

  constructor(
    private readonly settings: AuthSettings,
    private readonly tokens: Pick<TokenService, 'verifyAccess'>,
  ) {
    this.#schemes = schemesOf(settings).map((scheme) => scheme.toLowerCase());
  }

  /** Returns undefined for a request with no token, and throws a 401 for one with a bad token. */
  identify(context: RequestContext, isOptional = false): MaybePromise<Claims | undefined> {
    // A browser cannot put a header on a WebSocket's handshake.
    const inQuery = upgradeHeadOf(context.req) && context.query.access_token;
    const token =
      credentialsIn(context, this.#schemes) ?? (typeof inQuery === 'string' ? inQuery : undefined);
    const claims =
      token === undefined ? this.#fromCookie(context, isOptional) : this.tokens.verifyAccess(token);
    return andThen<Claims | undefined, Claims | undefined>(claims, (user) => {
      if (user) context.user = user;
      return user;
    });
  }

  require(context: RequestContext): MaybePromise<Claims> {
    return andThen(this.identify(context), (user) => {
      if (user) return user;
      throw new UnauthorizedError('This needs an access token.', {
        headers: { 'www-authenticate': schemesOf(this.settings)[0] ?? '' },
      });
    });
  }

  canActivate(context: RequestContext): MaybePromise<boolean> {
    return andThen(this.require(context), () => true);
  }

  #fromCookie(context: RequestContext, isOptional: boolean): MaybePromise<Claims | undefined> {
    const { cookie, trustedOrigins } = this.settings;
    const token = cookie === undefined ? undefined : context.cookies[cookie];
    if (!token) return undefined;
    const canChange =
      !SAFE_METHODS.includes(context.method) || upgradeHeadOf(context.req) !== undefined;
    if (canChange && isCrossOrigin(context.req, trustedOrigins)) {
      throw new ForbiddenError('Another site may not make changes with this cookie.', {
        code: 'CROSS_SITE_REQUEST',
      });
    }
    // A visitor cannot take a stale cookie off a request, and should still see what is public.
    const ignoreIfOptional = (error: unknown): undefined => {
      if (!isOptional || !(error instanceof UnauthorizedError)) throw error;
    };
    try {
      const claims = this.tokens.verifyAccess(token);
      return isThenable(claims) ? claims.catch(ignoreIfOptional) : claims;
    } catch (error) {
      return ignoreIfOptional(error);
    }
  }
}
