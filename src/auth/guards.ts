import { createHash, timingSafeEqual } from 'node:crypto';
import {
  ForbiddenError,
  Token,
  UnauthorizedError,
  type Claims,
  type InjectionToken,
} from '../core/index.js';
import type { Guard, RequestContext, SharedOptions } from '../http/index.js';
import { credentialsIn } from './authenticator.js';

export type GuardEntry = NonNullable<SharedOptions['guards']>[number];

/** The result of checking a credential. `true` or the caller's claims accept it, and anything falsy rejects it. */
type Verdict = boolean | Claims | null | undefined;
type Check<Args extends unknown[]> = (
  ...args: [...Args, RequestContext]
) => Verdict | Promise<Verdict>;

/** One secret, several, or a function that checks one. An undefined or empty secret is a boot error. */
type Secrets = string | undefined | readonly (string | undefined)[] | Check<[secret: string]>;

export type GuardRecipe =
  | { readonly kind: 'jwt' }
  | { readonly kind: 'anyOf' | 'allOf'; readonly members: readonly GuardEntry[] }
  | {
      readonly kind: 'credential';
      readonly name: string;
      readonly scheme: object;
      readonly secrets: readonly unknown[];
      readonly guard: Guard;
    };

/** Stands for a built-in guard. The auth module makes the guard, checks it at boot and documents it. */
export class GuardToken extends Token<Guard> {
  constructor(
    name: string,
    readonly recipe: GuardRecipe,
  ) {
    super(`Guards.${name}()`);
  }
}

const digest = (text: string): Buffer => createHash('sha256').update(text).digest();

const wrongCredentials = (challenge: string): UnauthorizedError =>
  new UnauthorizedError('The credentials are missing or wrong.', {
    headers: { 'www-authenticate': challenge },
  });

/**
 * Makes a test for one of the secrets. It compares hashes, and always all of them, so that the time
 * taken reveals neither the secrets' lengths nor which one matched.
 */
function secretMatcher(secrets: readonly (string | undefined)[]): (candidate: string) => boolean {
  const knownHashes = secrets.map((secret) => digest(secret ?? ''));
  return (candidate) => {
    const hash = digest(candidate);
    return knownHashes.filter((known) => timingSafeEqual(known, hash)).length > 0;
  };
}

/** Describes a kind of credential to the boot, to OpenAPI and to clients. */
interface CredentialKind {
  /** The method of `Guards` that makes the guard. */
  readonly factory: string;
  /** The key of `scheme` among OpenAPI's security schemes. */
  readonly schemeName: string;
  readonly scheme: object;
  /** The `WWW-Authenticate` header of a 401. */
  readonly challenge: string;
}

const isClaims = (verdict: unknown): verdict is Claims =>
  typeof (verdict as Partial<Claims> | null | undefined)?.sub === 'string';

/** The `secrets` are only kept so that the boot can reject an empty one. */
function credentialGuard(
  { factory, schemeName, scheme, challenge }: CredentialKind,
  secrets: readonly unknown[],
  check: Check<[]>,
): GuardToken {
  const canActivate = async (context: RequestContext): Promise<boolean> => {
    const verdict = await check(context);
    if (verdict === true) return true;
    if (!isClaims(verdict)) throw wrongCredentials(challenge);
    context.user = verdict;
    return true;
  };
  return new GuardToken(factory, {
    kind: 'credential',
    name: schemeName,
    scheme,
    secrets,
    guard: { canActivate },
  });
}

function secretGuard(
  kind: CredentialKind,
  secrets: Secrets,
  readSecret: (context: RequestContext) => unknown,
): GuardToken {
  const check = typeof secrets === 'function' ? secrets : secretMatcher([secrets].flat());
  return credentialGuard(kind, [secrets].flat(), (context) => {
    const secret = readSecret(context);
    return typeof secret === 'string' && secret !== '' && check(secret, context);
  });
}

/** Reads `Authorization: Basic`. The password may contain colons, and the name may not (RFC 7617). */
function basicCredentials(context: RequestContext): { name: string; password: string } | undefined {
  const pair = Buffer.from(credentialsIn(context, ['basic']) ?? '', 'base64').toString();
  const colon = pair.indexOf(':');
  return colon < 0 ? undefined : { name: pair.slice(0, colon), password: pair.slice(colon + 1) };
}

/**
 * Guards for the `guards` option. Missing or wrong credentials are a 401.
 *
 * @example
 * @Resource('/admin', { guards: [Guards.anyOf(Guards.jwt(), Guards.apiKey(process.env.ADMIN_KEY))] })
 */
export const Guards = {
  /** Requires an access token, as `auth: true` does, in a guard that can be combined with others. */
  jwt: (): InjectionToken<Guard> => new GuardToken('jwt', { kind: 'jwt' }),

  /** Requires a fixed token after `Authorization: Bearer`. */
  bearer: (tokens: Secrets): InjectionToken<Guard> =>
    secretGuard(
      {
        factory: 'bearer',
        schemeName: 'bearer',
        scheme: { type: 'http', scheme: 'bearer' },
        challenge: 'Bearer',
      },
      tokens,
      (context) => credentialsIn(context, ['bearer']),
    ),

  /** Requires an API key in a header, which is `X-API-Key` by default. */
  apiKey: (
    keys: Secrets,
    { header = 'X-API-Key' }: { readonly header?: string } = {},
  ): InjectionToken<Guard> =>
    secretGuard(
      {
        factory: 'apiKey',
        schemeName: header,
        scheme: { type: 'apiKey', in: 'header', name: header },
        challenge: `ApiKey header="${header}"`,
      },
      keys,
      ({ headers }) => headers[header.toLowerCase()],
    ),

  /**
   * Requires HTTP Basic credentials. `users` has the passwords by user name, or is a function that
   * checks a name and a password. The name becomes the user's `sub`.
   */
  basic(
    users: Readonly<Record<string, string | undefined>> | Check<[name: string, password: string]>,
    { realm = 'API' }: { readonly realm?: string } = {},
  ): InjectionToken<Guard> {
    const matches = secretMatcher(
      Object.entries(users).map(([name, password]) => `${name}:${password}`),
    );
    const check =
      typeof users === 'function'
        ? users
        : (name: string, password: string) => matches(`${name}:${password}`);
    const quotableRealm = realm.replace(/[^ -~]|["\\]/g, '');
    return credentialGuard(
      {
        factory: 'basic',
        schemeName: 'basic',
        scheme: { type: 'http', scheme: 'basic' },
        challenge: `Basic realm="${quotableRealm}", charset="UTF-8"`,
      },
      typeof users === 'function' ? [users] : Object.values(users),
      async (context) => {
        const credentials = basicCredentials(context);
        if (!credentials) return false;
        const { name, password } = credentials;
        const verdict = await check(name, password, context);
        return verdict === true ? { sub: name, permissions: [] } : verdict;
      },
    );
  },

  /** Lets a request in if one of the guards does. */
  anyOf: (...members: GuardEntry[]): InjectionToken<Guard> =>
    new GuardToken('anyOf', { kind: 'anyOf', members }),

  /** Lets a request in if every guard does. */
  allOf: (...members: GuardEntry[]): InjectionToken<Guard> =>
    new GuardToken('allOf', { kind: 'allOf', members }),
};

type Checks = readonly Guard['canActivate'][];

/** Only `true` passes. A guard written in JavaScript may return any other truthy value by mistake. */
const isPass = (result: unknown): boolean => result === true;

export async function passesAll(checks: Checks, context: RequestContext): Promise<boolean> {
  for (const check of checks) {
    if (!isPass(await check(context))) return false;
  }
  return true;
}

/**
 * If no check passes, this throws a 401 that offers every challenge. It returns false instead, for
 * a 403, when a guard knew the caller and still refused, or when none made a challenge.
 */
export async function passesAny(checks: Checks, context: RequestContext): Promise<boolean> {
  const challenges: string[] = [];
  const originalUser = context.user;
  let isKnown = false;
  for (const check of checks) {
    try {
      if (isPass(await check(context))) return true;
    } catch (error) {
      if (error instanceof UnauthorizedError) {
        challenges.push(error.headers?.['www-authenticate'] ?? '');
      } else if (!(error instanceof ForbiddenError)) {
        throw error;
      }
    }
    isKnown ||= context.user !== undefined;
    context.user = originalUser;
  }
  if (isKnown || challenges.length === 0) return false;
  throw wrongCredentials([...new Set(challenges)].filter(Boolean).join(', '));
}
