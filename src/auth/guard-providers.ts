import { isToken, type InjectionToken, type ProblemList, type Provider } from '../core/index.js';
import type { Guard, RequestContext, Security } from '../http/index.js';
import { Authenticator } from './authenticator.js';
import { GuardToken, passesAll, passesAny, type GuardEntry } from './guards.js';
import { schemesOf, type AuthSettings } from './settings.js';

const isInjected = (entry: GuardEntry): entry is InjectionToken<Guard> => isToken(entry);

/** Checks one of the `Guards` at boot, and returns the provider of its instance. */
export function guardProvider(token: GuardToken, problems: ProblemList): Provider {
  const { recipe } = token;
  const refuse = (predicate: string, fix: string): void =>
    problems.at({ member: token.name }, 'TENON_INVALID_ROUTE', predicate, fix);
  if (recipe.kind === 'jwt') return { provide: token, useExisting: Authenticator };
  if (recipe.kind === 'credential') {
    if (recipe.secrets.length === 0 || !recipe.secrets.every(Boolean)) {
      refuse(
        'has a secret that is undefined or empty.',
        'Check the environment variable that it comes from. The arguments of bootstrap() are made before it reads .env, and a manifest after.',
      );
    }
    return { provide: token, useValue: recipe.guard };
  }
  if (recipe.members.length === 0) refuse('has no guards.', 'Give it at least one.');
  const inject = recipe.members.filter(isInjected);
  const useFactory = (...instances: Guard[]): Guard => {
    const checks = recipe.members.map((member) =>
      isInjected(member)
        ? (context: RequestContext) =>
            instances[inject.indexOf(member)]?.canActivate(context) ?? false
        : member,
    );
    const passes = recipe.kind === 'anyOf' ? passesAny : passesAll;
    return { canActivate: (context) => passes(checks, context) };
  };
  // The guard is transient, since a member may be scoped.
  return { provide: token, lifetime: 'transient', inject, useFactory };
}

/** Lists, for OpenAPI, the ways in which an access token can be sent. */
export function tokenSecurity(settings: AuthSettings, scopes: readonly string[] = []): Security[] {
  const schemes = schemesOf(settings);
  const [word = ''] = schemes;
  const isBearer = schemes.some((scheme) => scheme.toLowerCase() === 'bearer');
  const scheme = isBearer
    ? { type: 'http', scheme: 'bearer', bearerFormat: 'JWT' }
    : {
        type: 'apiKey',
        in: 'header',
        name: 'Authorization',
        description: `Write "${word}", a space, and the token.`,
      };
  const cookie =
    settings.cookie === undefined
      ? []
      : [{ cookie: { scheme: { type: 'apiKey', in: 'cookie', name: settings.cookie }, scopes } }];
  return [{ token: { scheme, scopes } }, ...cookie];
}

/** Lists the ways to satisfy all of several requirements, each of which has its alternatives. */
export function everyOf(requirements: readonly (readonly Security[])[]): Security[] {
  let ways: Security[] = [{}];
  for (const alternatives of requirements) {
    ways = ways.flatMap((way) => alternatives.map((alternative) => ({ ...alternative, ...way })));
  }
  return ways;
}

/** Describes a guard for OpenAPI. A custom guard asks for nothing that OpenAPI can describe. */
export function guardSecurity(entry: GuardEntry, settings: AuthSettings): Security[] {
  const recipe = entry instanceof GuardToken ? entry.recipe : undefined;
  if (!recipe) return [{}];
  if (recipe.kind === 'jwt') return tokenSecurity(settings);
  if (recipe.kind === 'credential') return [{ [recipe.name]: { scheme: recipe.scheme } }];
  const members = recipe.members.map((member) => guardSecurity(member, settings));
  return recipe.kind === 'anyOf' ? members.flat() : everyOf(members);
}
