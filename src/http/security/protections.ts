import { tokenName } from '../../core/index.js';
import type { Access } from '../compile/route-description.js';
import type { RoutePlan } from '../compile/route-plan.js';

/** Lists all that protects a route's handler. `summary` has the same as short phrases. */
export function protectionsOf({
  access,
  options,
}: RoutePlan): Access & { readonly guards: string[]; readonly summary: string[] } {
  const guards = (options.guards ?? []).map((guard) => tokenName(guard) || 'function');
  const summary = [
    ...(access.auth ? [`auth=${access.auth}`] : []),
    ...(access.permissions.length > 0 ? [`permissions=${access.permissions.join()}`] : []),
    ...access.anyPermission.map((names) => `anyPermission=${names.join()}`),
    ...(guards.length > 0 ? [`guards=${guards.join()}`] : []),
  ];
  return { ...access, guards, summary };
}
