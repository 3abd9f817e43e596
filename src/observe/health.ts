import { markComponent } from '../container/index.js';
import { finishesWithin, MetadataKey, type Class, type Logger } from '../core/index.js';

/** A health check. `check` fails by throwing, by returning `false`, or by taking too long. */
interface Checker {
  check(signal: AbortSignal): unknown;
}

export interface Check {
  readonly name: string;
  readonly isLive: boolean;
  readonly run: Checker['check'];
}

const HEALTH_CHECK = new MetadataKey<Omit<Check, 'run'>>('health-check');

/**
 * Makes a listed or discovered class a readiness check. With `live` it is a liveness check too,
 * whose failure asks for a restart.
 *
 * @example
 * @HealthCheck('cache')
 * class CacheCheck {
 *   constructor(private readonly cache: Cache) {}
 *   check() { return this.cache.ping(); }
 * }
 */
export function HealthCheck(
  name: string,
  { live = false }: { readonly live?: boolean } = {},
): (target: Class<Checker>) => void {
  return (target) => {
    markComponent(target);
    HEALTH_CHECK.set(target, { name, isLive: live });
  };
}

export const healthCheckOf = (target: Class): Omit<Check, 'run'> | undefined =>
  HEALTH_CHECK.get(target);

/** Runs checks, and logs when one begins or ceases to fail. */
export class Health {
  readonly #running = new Map<Check, Promise<boolean>>();
  readonly #failing = new Set<Check>();

  constructor(
    private readonly timeoutMs: number,
    private readonly logger: Logger,
  ) {}

  /** Runs the checks. The report names no cause of a failure, because anyone can ask for it. */
  async report(
    checks: readonly Check[],
  ): Promise<{ status: string; checks: Record<string, string> }> {
    const passed = await Promise.all(checks.map((check) => this.#runShared(check)));
    const wordFor = (isOk: boolean | undefined): string => (isOk ? 'ok' : 'failing');
    return {
      status: wordFor(passed.every(Boolean)),
      checks: Object.fromEntries(checks.map(({ name }, index) => [name, wordFor(passed[index])])),
    };
  }

  /**
   * Probes that overlap share one run of a check, so that a flood of probes does not flood the
   * database.
   */
  #runShared(check: Check): Promise<boolean> {
    const running =
      this.#running.get(check) ?? this.#passes(check).finally(() => this.#running.delete(check));
    this.#running.set(check, running);
    return running;
  }

  async #passes(check: Check): Promise<boolean> {
    const controller = new AbortController();
    try {
      const outcome = Promise.resolve(check.run(controller.signal));
      if (!(await finishesWithin(this.timeoutMs, outcome))) {
        throw new Error(`It took longer than ${this.timeoutMs} ms.`);
      }
      if ((await outcome) === false) throw new Error('It returned false.');
      if (this.#failing.delete(check)) {
        this.logger.info({ check: check.name }, 'A health check passes again');
      }
      return true;
    } catch (err) {
      controller.abort();
      if (!this.#failing.has(check)) {
        this.logger.warn({ err, check: check.name }, 'A health check fails');
      }
      this.#failing.add(check);
      return false;
    }
  }
}
