import { andThen, ForbiddenError, type Claims, type ProblemList } from '../core/index.js';
import type {
  InterceptedRoute,
  Interception,
  RequestContext,
  Security,
  SharedOptions,
} from '../http/index.js';
import { markParameter } from '../invoke/index.js';
import { Authenticator } from './authenticator.js';
import { everyOf, guardSecurity, tokenSecurity } from './guard-providers.js';
import { Guards } from './guards.js';
import type { AuthSettings } from './settings.js';

const pickSubject = ({ user }: RequestContext): unknown => user?.sub;

/**
 * Gives a parameter the caller's verified claims, or one claim by name. The value is undefined for
 * an anonymous caller under `auth: 'optional'`.
 *
 * @example
 * @Route.get('/me', { auth: true })
 * me(@CurrentUser('sub') id: string) {}
 */
export function CurrentUser(claim?: string): ParameterDecorator {
  const pickClaim = ({ user }: RequestContext): unknown =>
    claim === undefined ? user : user?.[claim];
  // The boot recognises `pickSubject`, to check the type of the parameter.
  const pick = claim === 'sub' ? pickSubject : pickClaim;
  return markParameter({ kind: 'context', needs: 'user', pick });
}

/** What a route requires of its caller. */
interface Requirement {
  readonly mode: boolean | 'optional';
  /** The caller needs every one of these permissions. */
  readonly all: readonly string[];
  /** The caller needs one permission from each list. */
  readonly some: readonly (readonly string[])[];
}

type Refuse = (predicate: string, fix: string) => void;

const AUTH_MODES: readonly unknown[] = [true, false, 'optional'];
const PERMISSION_OPTIONS = ['permissions', 'anyPermission'] as const;

const isListOfNames = (list: unknown): boolean =>
  Array.isArray(list) && list.every((name) => typeof name === 'string');

/** Permissions add up from the outside in. A level that opens the route up drops those around it. */
function addLevel(outer: Requirement, level: SharedOptions, refuse: Refuse): Requirement {
  const { auth, permissions, anyPermission } = level;
  const lists = PERMISSION_OPTIONS.filter((key) => key in level).map((key) => level[key]);
  const isOpened = auth === false || auth === 'optional';
  if ('auth' in level && !AUTH_MODES.includes(auth)) {
    refuse(`has auth: ${String(auth)}.`, "Write true, false or 'optional'.");
  }
  if (isOpened && lists.length > 0) {
    refuse('asks for permissions, but not for a token.', 'Remove "auth", or the permissions.');
  }
  if (!lists.every(isListOfNames) || anyPermission?.length === 0) {
    refuse(
      'has permissions that are not a list of names.',
      "Write them as ['stock:write']. An undefined one often comes from an import cycle.",
    );
    return outer;
  }
  if (isOpened) return { mode: auth, all: [], some: [] };
  return {
    mode: auth === true || lists.length > 0 || outer.mode,
    all: [...new Set([...outer.all, ...(permissions ?? [])])],
    some: anyPermission ? [...outer.some, anyPermission] : outer.some,
  };
}

const missingPermission = (names: string): ForbiddenError =>
  new ForbiddenError(`This needs the permission ${names}.`, { code: 'MISSING_PERMISSION' });

function checkPermissions({ permissions }: Claims, { all, some }: Requirement): void {
  const missing = all.filter((name) => !permissions.includes(name));
  if (missing.length > 0) throw missingPermission(missing.join(' and '));
  const unmet = some.find((names) => !names.some((name) => permissions.includes(name)));
  if (unmet) throw missingPermission(unmet.join(' or '));
}

/** Reports a `@CurrentUser` that could never have a value, or whose type is wrong. */
function checkUserParameters(
  parameters: InterceptedRoute['parameters'],
  canHaveUser: boolean,
  problems: ProblemList,
): void {
  const fromContext = parameters.filter((parameter) => parameter.kind === 'context');
  const userParameter = fromContext.find(({ needs }) => needs === 'user');
  if (userParameter && !canHaveUser) {
    problems.at(
      userParameter.site,
      'TENON_INVALID_PARAMETER',
      'takes the current user, but nothing on its route looks for one.',
      "Add auth: true, or auth: 'optional'.",
    );
  }
  for (const { site, pick, type } of fromContext) {
    if (pick === pickSubject && type === Number) {
      problems.at(
        site,
        'TENON_INVALID_PARAMETER',
        'is a number, but "sub" is always text.',
        'Make it a string.',
      );
    }
  }
}

/** Lists the ways to satisfy `auth`, for OpenAPI. An empty object stands for no credentials. */
function authSecurity({ mode, all }: Requirement, settings: AuthSettings): Security[] {
  if (mode === false) return [{}];
  const withToken = tokenSecurity(settings, all);
  return mode === 'optional' ? [...withToken, {}] : withToken;
}

/** Works out what a route's `auth`, permissions and guards ask of a request, and how OpenAPI says so. */
export function routeAuth(
  { site, levels, options: { guards = [] }, parameters }: InterceptedRoute,
  settings: AuthSettings,
  problems: ProblemList,
): Interception | undefined {
  const refuse: Refuse = (predicate, fix) =>
    problems.at(site, 'TENON_INVALID_ROUTE', predicate, fix);
  const requirement = levels.reduce<Requirement>((outer, level) => addLevel(outer, level, refuse), {
    mode: settings.required ?? false,
    all: [],
    some: [],
  });
  const { mode, all, some } = requirement;
  checkUserParameters(parameters, mode !== false || guards.length > 0, problems);
  for (const [name, factory] of Object.entries(Guards)) {
    if (guards.includes(factory)) {
      refuse('has a guard that is not called.', `Write Guards.${name}(...).`);
    }
  }
  const security = everyOf([
    authSecurity(requirement, settings),
    ...guards.map((guard) => guardSecurity(guard, settings)),
  ]);
  if (security.every((way) => Object.keys(way).length === 0)) return undefined;
  const errors = {
    401: 'The credentials are missing or not valid',
    ...(all.length + some.length > 0 && { 403: 'A permission is missing' }),
  };
  if (mode === false) return { stage: 'auth', security, errors };
  return {
    stage: 'auth',
    security,
    errors,
    access: { auth: mode, permissions: all, anyPermission: some },
    tokens: [Authenticator],
    around([instance], context, next) {
      const authenticator = instance as Authenticator;
      if (mode === 'optional') return andThen(authenticator.identify(context, true), next);
      return andThen(authenticator.require(context), (user) => {
        checkPermissions(user, requirement);
        return next();
      });
    },
  };
}
