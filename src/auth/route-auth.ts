import { andThen, ForbiddenError, type Claims, type ProblemList } from '../core/index.js';
import type {
  InterceptedRoute,
  Interception,
  RequestContext,
  SharedOptions,
} from '../http/index.js';
import { markParameter } from '../invoke/index.js';
import { Authenticator } from './authenticator.js';
import { everyOf, guardSecurity, tokenSecurity } from './guard-providers.js';
import { Guards } from './guards.js';
import type { AuthSettings } from './settings.js';

const pickSubject = ({ user }: RequestContext): unknown => user?.sub;

/**
 * The caller's verified claims, or one of them by name. Undefined for an anonymous caller under `auth: 'optional'`.
 *
 * @example
 * @Route.get('/me', { auth: true })
 * me(@CurrentUser('sub') id: string) {}
 */
export function CurrentUser(claim?: string): ParameterDecorator {
  return markParameter({
    kind: 'context',
    needs: 'user',
    pick:
      claim === 'sub'
        ? pickSubject
        : ({ user }: RequestContext) => (claim === undefined ? user : user?.[claim]),
  });
}

interface Demand {
  readonly mode: boolean | 'optional';
  readonly all: readonly string[];
  /** One permission is needed from each list. */
  readonly some: readonly (readonly string[])[];
}

/** Permissions add up from the outside in. A level that opens the route up drops those around it. */
function demandOf(
  levels: readonly SharedOptions[],
  required: boolean,
  refuse: (predicate: string, fix: string) => void,
): Demand {
  return levels.reduce<Demand>(
    (outer, level) => {
      const { auth, permissions, anyPermission } = level;
      const lists = (['permissions', 'anyPermission'] as const)
        .filter((key) => key in level)
        .map((key): unknown => level[key]);
      const isOpened = auth === false || auth === 'optional';
      if ('auth' in level && ![true, false, 'optional'].includes(auth as never)) {
        refuse(`has auth: ${String(auth)}.`, "Write true, false or 'optional'.");
      }
      if (isOpened && lists.length > 0) {
        refuse('asks for permissions, but not for a token.', 'Remove "auth", or the permissions.');
      }
      if (
        lists.some(
          (list) => !Array.isArray(list) || !list.every((name) => typeof name === 'string'),
        ) ||
        anyPermission?.length === 0
      ) {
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
        some: [...outer.some, ...(anyPermission ? [anyPermission] : [])],
      };
    },
    { mode: required, all: [], some: [] },
  );
}

function checkPermissions({ permissions }: Claims, { all, some }: Demand): void {
  const missing = all.filter((name) => !permissions.includes(name));
  const unmet = some.find((names) => !names.some((name) => permissions.includes(name)));
  if (missing.length > 0) {
    throw new ForbiddenError(`This needs the permission ${missing.join(' and ')}.`, {
      code: 'MISSING_PERMISSION',
    });
  }
  if (unmet) {
    throw new ForbiddenError(`This needs the permission ${unmet.join(' or ')}.`, {
      code: 'MISSING_PERMISSION',
    });
  }
}

/** What a route's `auth`, permissions and guards ask of a request, and how OpenAPI says so. */
export function routeAuth(
  { site, levels, options: { guards = [] }, parameters }: InterceptedRoute,
  settings: AuthSettings,
  problems: ProblemList,
): Interception | undefined {
  const demand = demandOf(levels, settings.required ?? false, (predicate, fix) =>
    problems.at(site, 'TENON_INVALID_ROUTE', predicate, fix),
  );
  const { mode, all, some } = demand;
  const taker = parameters.find(
    (parameter) => parameter.kind === 'context' && parameter.needs === 'user',
  );
  if (taker && mode === false && guards.length === 0) {
    problems.at(
      taker.site,
      'TENON_INVALID_PARAMETER',
      'takes the current user, but nothing on its route looks for one.',
      "Add auth: true, or auth: 'optional'.",
    );
  }
  for (const parameter of parameters) {
    if (
      parameter.kind === 'context' &&
      parameter.pick === pickSubject &&
      parameter.type === Number
    ) {
      problems.at(
        parameter.site,
        'TENON_INVALID_PARAMETER',
        'is a number, but "sub" is always text.',
        'Make it a string.',
      );
    }
  }
  for (const [name, factory] of Object.entries(Guards)) {
    if (guards.includes(factory)) {
      problems.at(
        site,
        'TENON_INVALID_ROUTE',
        'has a guard that is not called.',
        `Write Guards.${name}(...).`,
      );
    }
  }
  const own =
    mode === false ? [{}] : [...tokenSecurity(settings, all), ...(mode === 'optional' ? [{}] : [])];
  const security = everyOf([own, ...guards.map((guard) => guardSecurity(guard, settings))]);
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
        checkPermissions(user, demand);
        return next();
      });
    },
  };
}
