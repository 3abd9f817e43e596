import type { Class } from '../../core/index.js';
import type { Marker, Parameter } from '../../invoke/index.js';
import { RequestContext } from '../context/request-context.js';
import type { RouteDefinition } from './compilation.js';

type Method = (...args: unknown[]) => unknown;

/** The parameter types that need no decorator, besides components and models. */
export const MARKERS_BY_TYPE = new Map<unknown, Marker>([
  [RequestContext, { kind: 'context', pick: (exchange) => exchange }],
]);

/**
 * Turns a method into a handler, whose first parameter is the instance that the method is called
 * on.
 */
export function methodHandler(
  target: Class,
  member: string,
  parameters: readonly Parameter[],
): Pick<RouteDefinition, 'parameters' | 'handler'> {
  const site = { class: target.name, member };
  return {
    parameters: [{ site, kind: 'inject', requirement: { site, token: target } }, ...parameters],
    handler: (values) => {
      const instance = values.shift() as Record<string, Method | undefined>;
      return instance[member]?.(...values);
    },
  };
}
