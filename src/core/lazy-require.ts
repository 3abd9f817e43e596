import { createRequire } from 'node:module';

/**
 * Loads a CommonJS package when a feature first needs it, so that an app boots with only the
 * packages that it uses.
 */
export const lazyRequire: ((name: string) => unknown) & { resolve(name: string): string } =
  createRequire(import.meta.url);

export const tenonVersion = (): string =>
  (lazyRequire('tenonjs/package.json') as { version: string }).version;
