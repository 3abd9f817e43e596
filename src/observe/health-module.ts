import {
  parseTimeSpan,
  type Injector,
  type Logger,
  type Module,
  type ProblemList,
  type RouteDeclaration,
} from '../core/index.js';
import { dataSourceOf, DEFAULT_DATABASE } from '../data/index.js';
import { joinPaths, Reply, Route } from '../http/index.js';
import { Health, healthCheckOf, type Check } from './health.js';
import { PROBE, type ObserveSettings } from './settings.js';

const DEFAULT_CHECK_TIMEOUT_MS = 2000;

export interface HealthParts {
  readonly app: Injector;
  readonly databases: readonly string[];
  readonly isClosing: () => boolean;
  readonly logger: Logger;
}

/**
 * Serves the routes that an orchestrator polls to learn whether to restart the app, and whether to
 * send it traffic.
 */
export function healthModule(
  { health: setting = true }: ObserveSettings,
  { app, databases, isClosing, logger }: HealthParts,
  problems: ProblemList,
): Module {
  if (setting === false) return { name: 'health' };
  const { path = '/health', timeout = DEFAULT_CHECK_TIMEOUT_MS } = setting === true ? {} : setting;
  const health = new Health(parseTimeSpan(timeout) ?? 0, logger);
  const checks = databases.map((name): Check => ({
    name: name === DEFAULT_DATABASE ? 'database' : `databases.${name}`,
    isLive: false,
    run: () => app.get(dataSourceOf(name)).query('SELECT 1'),
  }));
  const route = (kind: 'live' | 'ready'): RouteDeclaration =>
    Route.get(
      joinPaths(path, kind),
      { ...PROBE, auth: false, appGuards: false, name: `health.${kind}` },
      async () => {
        const report =
          kind === 'ready' && isClosing()
            ? { status: 'draining', checks: {} }
            : await health.report(checks.filter(({ isLive }) => isLive || kind === 'ready'));
        return Reply.json(report)
          .status(report.status === 'ok' ? 200 : 503)
          .header('cache-control', 'no-store');
      },
    );

  return {
    name: 'health',
    routes: [route('live'), route('ready')],
    setup({ components }) {
      for (const target of components) {
        const declared = healthCheckOf(target);
        if (!declared) continue;
        const hasMethod = 'check' in (target.prototype as object);
        const isNameTaken = checks.some(({ name }) => name === declared.name);
        if (!hasMethod || isNameTaken) {
          problems.at(
            { class: target.name },
            'TENON_INVALID_COMPONENT',
            'cannot be a health check.',
            'Give it a check() method, and a name that no other has.',
          );
        }
        checks.push({
          ...declared,
          run: (signal) =>
            app.runInScope(async () =>
              ((await app.resolve(target)) as { check: Check['run'] }).check(signal),
            ),
        });
      }
    },
  };
}
