import type { AppOptions } from '../app/index.js';
import { tokenName, type InjectionToken } from '../core/index.js';
import { compileIsolated } from './isolate.js';

const PROTECTIONS = ['auth', 'permissions', 'anyPermission', 'guards'];

/** The app's routes, use cases and jobs as sorted lines, for a snapshot. Nothing is constructed or opened. */
export async function describePlans(options: AppOptions): Promise<string> {
  const { routes, useCases, jobs } = await compileIsolated(options);
  const nameOf = (value: unknown): string =>
    Object(value) === value ? tokenName(value as InjectionToken) || 'function' : String(value);
  const lines = routes.map(({ method, path, name, options: own }) => {
    const protections = PROTECTIONS.map((key) => [
      key,
      [own[key] ?? []].flat().map(nameOf).join(),
    ]).filter(([, value]) => value);
    return [`route ${path} ${method}`, name, ...protections.map((pair) => pair.join('='))].join(
      ' ',
    );
  });
  return [...lines, ...useCases.describe(), ...jobs.describe()].sort().join('\n');
}
