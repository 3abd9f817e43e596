import { randomBytes } from 'node:crypto';
import { compileOptions, type AppOptions, type CompiledApp } from '../app/index.js';
import type { DatabaseSettings } from '../data/index.js';

const isolatedDatabase = (
  configured: DatabaseSettings | undefined,
  fromTest: DatabaseSettings | undefined,
): DatabaseSettings => ({
  ...configured,
  url: 'sqlite::memory:',
  synchronize: !fromTest?.migrate,
  migrate: false,
  options: undefined,
  ...fromTest,
});

/**
 * Compiles an app that reaches no database, Redis or issuer that a config file names. Only the
 * test's own options can name one.
 */
export function compileIsolated(testOptions: AppOptions): Promise<CompiledApp> {
  const { secret, privateKey, publicKey, jwks } = testOptions.auth ?? {};
  const hasKey = (secret ?? privateKey ?? publicKey ?? jwks) !== undefined;
  const randomKey = {
    secret: randomBytes(64).toString('base64url'),
    privateKey: undefined,
    publicKey: undefined,
    algorithm: undefined,
    jwks: undefined,
  };
  const adjust = (configured: AppOptions): AppOptions => ({
    ...configured,
    database: isolatedDatabase(configured.database, testOptions.database),
    databases: Object.fromEntries(
      Object.entries(configured.databases ?? {}).map(([name, database]) => [
        name,
        isolatedDatabase(database, testOptions.databases?.[name]),
      ]),
    ),
    auth: { ...configured.auth, ...(!hasKey && randomKey) },
    jobs: { ...configured.jobs, worker: false, redis: undefined, ...testOptions.jobs },
    rateLimit: { ...configured.rateLimit, redis: testOptions.rateLimit?.redis },
    log: { ...configured.log, level: 'error', ...testOptions.log },
    server: { ...configured.server, tls: undefined },
    trustedHosts: testOptions.trustedHosts,
    httpsRedirect: testOptions.httpsRedirect,
    shutdown: { signals: false, ...testOptions.shutdown },
  });
  return compileOptions(testOptions, { adjust });
}
