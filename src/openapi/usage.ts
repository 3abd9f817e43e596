import type { RouteInfo } from '../core/index.js';

/** How a boot problem names the route that uses a schema. */
export const usageOf = ({ method, path }: RouteInfo): string => `${method} ${path}`;
