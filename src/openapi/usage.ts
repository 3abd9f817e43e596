import type { RouteInfo } from '../core/index.js';

/** Names the route that uses a schema, for a boot problem. */
export const usageOf = ({ method, path }: RouteInfo): string => `${method} ${path}`;
