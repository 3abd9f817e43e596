import type { RequestHandler } from 'express';
import type { RateLimiterAbstract } from 'rate-limiter-flexible';
import type { ProviderSet } from '../../container/index.js';
import { andThen, MAX_TIMER_MS, parseTimeSpan, type Site } from '../../core/index.js';
import type { BodyPlan } from '../bodies/body-plan.js';
import { bodyStep } from '../bodies/body-step.js';
import type { Compilation } from '../compile/compilation.js';
import type { Level } from '../compile/levels.js';
import type { ResourcePlan } from '../compile/resource-plans.js';
import type { RoutePlan, Run } from '../compile/route-plan.js';
import type { MiddlewareList, RateLimit, SharedOptions } from '../declare/options.js';
import type { ResultShape } from '../replies/write-result.js';
import { compileGuards } from '../security/guards.js';
import { RATE_LIMITERS, rateLimitStep } from '../security/rate-limits.js';
import { interceptionStep, type Interception } from './interceptor.js';
import { checkMiddleware, classStep, expressStep, isInjectedMiddleware } from './middleware.js';
import { timeLimitStep, unlessTimedOut } from './time-limit.js';

export interface PipelineParts {
  readonly site: Site;
  readonly options: SharedOptions;
  readonly levels: readonly Level[];
  readonly providers: ProviderSet;
  readonly providersFrom: ResourcePlan['providersFrom'] | undefined;
  readonly interceptions: readonly Interception[];
  readonly cors: RequestHandler | undefined;
  readonly body: BodyPlan | undefined;
  readonly write: RoutePlan['write'];
  /** Writes the results that `returns` does not describe. */
  readonly untypedShape: ResultShape;
}

type Layer = (next: Run) => Run;

/** A rate limit, with the name of the app, resource or route that declares it. */
interface NamedRateLimit {
  readonly name: string;
  readonly rateLimit: RateLimit;
}

const countsByAddress = ({ rateLimit: { by = 'ip' } }: NamedRateLimit): boolean => by === 'ip';

/**
 * Builds the steps between a matched request and its handler. A step that the route does not use is
 * left out.
 */
export class Pipeline {
  constructor(
    private readonly parts: PipelineParts,
    private readonly compilation: Compilation,
  ) {}

  /** The limits that count this route's requests. `false` lifts those of the levels around it. */
  get rateLimits(): NamedRateLimit[] {
    const { redis: _, ...appLimit } = this.compilation.settings.rateLimit ?? {};
    let limits: NamedRateLimit[] = [];
    if (Object.keys(appLimit).length > 0) {
      limits.push({ name: 'app', rateLimit: appLimit as RateLimit });
    }
    for (const { name, options } of this.parts.levels) {
      const { rateLimit } = options;
      const isRepeat = limits.some((limit) => limit.name === name && limit.rateLimit === rateLimit);
      if (rateLimit === false) limits = [];
      else if (rateLimit && !isRepeat) limits.push({ name, rateLimit });
    }
    return limits;
  }

  around(call: Run): Run {
    const { levels, cors, body } = this.parts;
    const { settings } = this.compilation;
    const { rateLimits } = this;
    const timeLimit = this.#timeLimit();
    const checkTime: Layer[] = timeLimit.length > 0 ? [unlessTimedOut] : [];
    const appClasses = (settings.middleware ?? []).filter(isInjectedMiddleware);
    this.#checkLimitByUser();
    const layers: Layer[] = [
      // With a policy of the app's own, the edge has already applied the route's.
      ...(cors && !settings.cors ? [(next: Run) => expressStep(cors, next)] : []),
      ...timeLimit,
      ...rateLimits.filter(countsByAddress).map((limit) => this.#rateLimit(limit)),
      ...this.#middleware(appClasses, { member: 'The app' }),
      ...this.#interceptions('auth'),
      ...levels.flatMap((level) => this.#level(level)),
      // These limits come after auth and the guards, which identify the user.
      ...rateLimits
        .filter((limit) => !countsByAddress(limit))
        .map((limit) => this.#rateLimit(limit)),
      ...checkTime,
      ...(body ? [(next: Run) => bodyStep(body, next), ...checkTime] : []),
      ...this.#interceptions('call'),
    ];
    return layers.reduceRight((next, layer) => layer(next), call);
  }

  #checkLimitByUser(): void {
    const { levels, options, interceptions } = this.parts;
    const routeLimit = levels.at(-1)?.options.rateLimit;
    if (!routeLimit || routeLimit.by !== 'user') return;
    if (options.guards?.length || interceptions.some(({ stage }) => stage === 'auth')) return;
    this.#refuse(
      'counts requests by user, but nothing on its route looks for one.',
      "Add auth: true, or auth: 'optional'.",
    );
  }

  #level({ options: { guards = [], middleware = [] }, isKept, source }: Level): Layer[] {
    if (guards.length + middleware.length === 0) return [];
    const { site, providersFrom } = this.parts;
    const keptProviders = isKept && source ? providersFrom?.(source) : undefined;
    const providers = keptProviders ?? this.parts.providers;
    return [...this.#guards(guards, providers), ...this.#middleware(middleware, site, providers)];
  }

  #refuse(predicate: string, fix: string, site = this.parts.site): void {
    this.compilation.problems.at(site, 'TENON_INVALID_ROUTE', predicate, fix);
  }

  #timeLimit(): Layer[] {
    const timeout =
      this.parts.options.timeout ?? this.compilation.settings.limits?.timeout ?? false;
    const limit = parseTimeSpan(timeout, 1, MAX_TIMER_MS);
    if (timeout !== false && limit === undefined) {
      this.#refuse(`has the time-out ${timeout}.`, 'Give milliseconds, or a time such as "30s".');
    }
    return limit === undefined ? [] : [(next) => timeLimitStep(limit, next)];
  }

  #rateLimit({ name, rateLimit }: NamedRateLimit): Layer {
    const { limit, by = 'ip' } = rateLimit;
    const windowMs = parseTimeSpan(rateLimit.window, 1000, MAX_TIMER_MS);
    const site = { member: `The rate limit of ${name}` };
    this.compilation.problems.checkOptions(site, rateLimit, ['limit', 'window', 'by']);
    const hasValidKey = typeof by === 'function' || ['ip', 'user'].includes(by);
    if (!Number.isInteger(limit) || limit < 1 || windowMs === undefined || !hasValidKey) {
      this.#refuse(
        'cannot be used.',
        "Write { limit: 100, window: '1m' }, with a window from a second to 24 days, and 'ip', 'user' or a function as \"by\".",
        site,
      );
    }
    const windowSeconds = Math.ceil((windowMs ?? 0) / 1000);
    // The limiter is made at the first request, because the container has not started yet.
    let limiter: RateLimiterAbstract | undefined;
    const getLimiter = (): RateLimiterAbstract =>
      (limiter ??= this.compilation.container.get(RATE_LIMITERS).of(name, limit, windowSeconds));
    return (next) => rateLimitStep(getLimiter, rateLimit, next);
  }

  #interceptions(stage: Interception['stage']): Layer[] {
    return this.parts.interceptions.flatMap((interception): Layer[] => {
      const { tokens = [], around } = interception;
      if (interception.stage !== stage || !around) return [];
      const dependencies = tokens.map((token) =>
        this.compilation.container.require(
          { site: this.parts.site, token, isInternal: true },
          this.parts.providers,
        ),
      );
      return [(next) => interceptionStep(next, around, dependencies, this.parts.write)];
    });
  }

  #guards(guards: NonNullable<SharedOptions['guards']>, providers: ProviderSet): Layer[] {
    if (guards.length === 0) return [];
    const { container, problems } = this.compilation;
    const check = compileGuards(guards, this.parts.site, container, providers, problems);
    return [(next) => (exchange) => andThen(check(exchange), () => next(exchange))];
  }

  #middleware(list: MiddlewareList, owner: Site, providers = this.parts.providers): Layer[] {
    const { write, untypedShape } = this.parts;
    return list.map((entry, index): Layer => {
      const site = { ...owner, member: `${owner.member ?? ''} middleware ${index + 1}` };
      if (!checkMiddleware(entry, site, this.compilation.problems)) return (next) => next;
      if (!isInjectedMiddleware(entry)) return (next) => expressStep(entry, next);
      const dependency = this.compilation.container.require({ site, token: entry }, providers);
      return (next) => classStep(dependency, write, untypedShape, next);
    });
  }
}
