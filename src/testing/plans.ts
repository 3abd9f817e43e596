import type { AppOptions } from '../app/index.js';
import { protectionsOf } from '../http/index.js';
import { compileIsolated } from './isolate.js';

/**
 * Describes the app's routes, use cases and jobs as sorted lines, for a snapshot. Nothing is
 * constructed or opened.
 */
export async function describePlans(options: AppOptions): Promise<string> {
  const { routes, useCases, jobs } = await compileIsolated(options);
  const lines = routes.map((route) =>
    ['route', route.path, route.method, route.name, ...protectionsOf(route).summary].join(' '),
  );
  return [...lines, ...useCases.describe(), ...jobs.describe()].sort().join('\n');
}
