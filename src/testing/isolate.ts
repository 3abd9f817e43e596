import { randomBytes } from 'node:crypto';
import { compileOptions, type AppOptions, type CompiledApp } from '../app/index.js';
import type { DatabaseSettings } from '../data/index.js';

const isolated = (
  found: DatabaseSettings | undefined,
  given: DatabaseSettings | undefined,
): DatabaseSettings => ({
  ...found,
  url: 'sqlite::memory:',
  synchronize: !given?.migrate,
  migrate: false,
  options: undefined,
  ...given,
});

/** Compiles an app that reaches no database, Redis or issuer that a config file names. Only the test's own options can name one. */
export function compileIsolated(given: AppOptions): Promise<CompiledApp> {
  const { secret, privateKey, publicKey, jwks } = given.auth ?? {};
  const ownKey = {
    secret: randomBytes(64).toString('base64url'),
    privateKey: undefined,
    publicKey: undefined,
    algorithm: undefined,
    jwks: undefined,
  };
  const adjust = (found: AppOptions): AppOptions => ({
    ...found,
    database: isolated(found.database, given.database),
    databases: Object.fromEntries(
      Object.entries(found.databases ?? {}).map(([name, each]) => [
        name,
        isolated(each, given.databases?.[name]),
      ]),
    ),
    auth: {
      ...found.auth,
      ...((secret ?? privateKey ?? publicKey ?? jwks) === undefined && ownKey),
    },
    jobs: { ...found.jobs, worker: false, redis: undefined, ...given.jobs },
    rateLimit: { ...found.rateLimit, redis: given.rateLimit?.redis },
    log: { ...found.log, level: 'error', ...given.log },
    server: { ...found.server, tls: undefined },
    trustedHosts: given.trustedHosts,
    httpsRedirect: given.httpsRedirect,
    shutdown: { signals: false, ...given.shutdown },
  });
  return compileOptions(given, { adjust });
}
