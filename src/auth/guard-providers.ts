import { isToken, type InjectionToken, type ProblemList, type Provider } from '../core/index.js';
import type { Guard, RequestContext, Security } from '../http/index.js';
import { Authenticator } from './authenticator.js';
import { GuardToken, passesAll, passesAny, type GuardEntry } from './guards.js';
import { schemesOf, type AuthSettings } from './settings.js';

const isInjected = (entry: GuardEntry): entry is InjectionToken<Guard> => isToken(entry);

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
    return {
      canActivate: (context) => (recipe.kind === 'anyOf' ? passesAny : passesAll)(checks, context),
    };
  };
  // Transient, since a member may be scoped.
  return { provide: token, lifetime: 'transient', inject, useFactory };
}

/** The ways in which an access token can be sent. */
export function tokenSecurity(settings: AuthSettings, scopes: readonly string[] = []): Security[] {
  const [word = '', ...others] = schemesOf(settings);
  const isBearer = [word, ...others].some((scheme) => scheme.toLowerCase() === 'bearer');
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

/** The ways to satisfy all of several things, each of which has its own alternatives. */
export function everyOf(parts: readonly (readonly Security[])[]): Security[] {
  return parts.reduce<Security[]>(
    (ways, part) => ways.flatMap((way) => part.map((other) => ({ ...other, ...way }))),
    [{}],
  );
}

/** A guard of the user's own asks for nothing that OpenAPI can describe. */
export function guardSecurity(entry: GuardEntry, settings: AuthSettings): Security[] {
  const recipe = entry instanceof GuardToken ? entry.recipe : undefined;
  if (!recipe) return [{}];
  if (recipe.kind === 'jwt') return tokenSecurity(settings);
  if (recipe.kind === 'credential') return [{ [recipe.name]: { scheme: recipe.scheme } }];
  const members = recipe.members.map((member) => guardSecurity(member, settings));
  return recipe.kind === 'anyOf' ? members.flat() : everyOf(members);
}
