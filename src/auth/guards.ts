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

/** Recognises a credential: `true` or the caller's claims, or anything falsy to refuse it. */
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

/** A guard of Tenon's own. The auth module makes it, checks it at boot and documents it. */
export class GuardToken extends Token<Guard> {
  constructor(
    name: string,
    readonly recipe: GuardRecipe,
  ) {
    super(`Guards.${name}()`);
  }
}

const digest = (text: string): Buffer => createHash('sha256').update(text).digest();

/** Hashes are compared, and all of them, so that the time taken tells nothing of lengths or of which one matched. */
function matcher(secrets: readonly (string | undefined)[]): (given: string) => boolean {
  const known = secrets.map((secret) => digest(secret ?? ''));
  return (given) => {
    const hash = digest(given);
    return known.filter((each) => timingSafeEqual(each, hash)).length > 0;
  };
}

function credential(
  name: string,
  label: string,
  scheme: object,
  challenge: string,
  secrets: readonly unknown[],
  check: Check<[]>,
): GuardToken {
  const canActivate = async (context: RequestContext): Promise<boolean> => {
    const verdict = await check(context);
    if (
      verdict !== true &&
      typeof (verdict as Partial<Claims> | null | undefined)?.sub !== 'string'
    ) {
      throw new UnauthorizedError('The credentials are missing or wrong.', {
        headers: { 'www-authenticate': challenge },
      });
    }
    if (verdict !== true) context.user = verdict as Claims;
    return true;
  };
  return new GuardToken(name, {
    kind: 'credential',
    name: label,
    scheme,
    secrets,
    guard: { canActivate },
  });
}

function secretGuard(
  name: string,
  label: string,
  scheme: object,
  challenge: string,
  secrets: Secrets,
  find: (context: RequestContext) => unknown,
): GuardToken {
  const listed = typeof secrets === 'function' ? [] : [secrets].flat();
  const check = typeof secrets === 'function' ? secrets : matcher(listed);
  return credential(
    name,
    label,
    scheme,
    challenge,
    typeof secrets === 'function' ? [secrets] : listed,
    (context) => {
      const given = find(context);
      return typeof given === 'string' && given !== '' && check(given, context);
    },
  );
}

/**
 * Guards for the `guards` option. Missing or wrong credentials are a 401.
 *
 * @example
 * @Resource('/admin', { guards: [Guards.anyOf(Guards.jwt(), Guards.apiKey(process.env.ADMIN_KEY))] })
 */
export const Guards = {
  /** What `auth: true` asks for, as a guard that can be combined with others. */
  jwt: (): InjectionToken<Guard> => new GuardToken('jwt', { kind: 'jwt' }),

  /** A fixed token after `Authorization: Bearer`. */
  bearer: (tokens: Secrets): InjectionToken<Guard> =>
    secretGuard(
      'bearer',
      'bearer',
      { type: 'http', scheme: 'bearer' },
      'Bearer',
      tokens,
      (context) => credentialsIn(context, ['bearer']),
    ),

  apiKey: (
    keys: Secrets,
    { header = 'X-API-Key' }: { readonly header?: string } = {},
  ): InjectionToken<Guard> =>
    secretGuard(
      'apiKey',
      header,
      { type: 'apiKey', in: 'header', name: header },
      `ApiKey header="${header}"`,
      keys,
      ({ headers }) => headers[header.toLowerCase()],
    ),

  /** Passwords by user name, or a function that checks a pair. The name becomes the user's `sub`. */
  basic(
    users: Readonly<Record<string, string | undefined>> | Check<[name: string, password: string]>,
    { realm = 'API' }: { readonly realm?: string } = {},
  ): InjectionToken<Guard> {
    const matches = matcher(Object.entries(users).map(([name, password]) => `${name}:${password}`));
    const check =
      typeof users === 'function'
        ? users
        : (name: string, password: string) => matches(`${name}:${password}`);
    const challenge = `Basic realm="${realm.replace(/[^ -~]|["\\]/g, '')}", charset="UTF-8"`;
    return credential(
      'basic',
      'basic',
      { type: 'http', scheme: 'basic' },
      challenge,
      typeof users === 'function' ? [users] : Object.values(users),
      async (context) => {
        const [, name, password] =
          /^([^:]*):(.*)$/s.exec(
            Buffer.from(credentialsIn(context, ['basic']) ?? '', 'base64').toString(),
          ) ?? [];
        const verdict =
          name !== undefined && password !== undefined && (await check(name, password, context));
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

export async function passesAll(checks: Checks, context: RequestContext): Promise<boolean> {
  for (const check of checks) if (((await check(context)) as unknown) !== true) return false;
  return true;
}

/** A 401 that offers every challenge, unless a guard knew the caller and still refused. */
export async function passesAny(checks: Checks, context: RequestContext): Promise<boolean> {
  const challenges: string[] = [];
  const before = context.user;
  let isKnown = false;
  for (const check of checks) {
    try {
      if (((await check(context)) as unknown) === true) return true;
    } catch (error) {
      if (error instanceof UnauthorizedError) {
        challenges.push(error.headers?.['www-authenticate'] ?? '');
      } else if (!(error instanceof ForbiddenError)) {
        throw error;
      }
    }
    isKnown ||= context.user !== undefined;
    context.user = before;
  }
  if (isKnown || challenges.length === 0) return false;
  throw new UnauthorizedError('The credentials are missing or wrong.', {
    headers: { 'www-authenticate': [...new Set(challenges)].filter(Boolean).join(', ') },
  });
}
