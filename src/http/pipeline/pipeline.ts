import type { RequestHandler } from 'express';
import type { ProviderSet } from '../../container/index.js';
import { andThen, MAX_TIMER, parseTimeSpan, type Site } from '../../core/index.js';
import type { BodyPlan } from '../bodies/body-plan.js';
import { bodyStep } from '../bodies/body-step.js';
import type { Compilation } from '../compile/compilation.js';
import type { Level } from '../compile/levels.js';
import type { ResourcePlan } from '../compile/resource-plans.js';
import type { RoutePlan, Run } from '../compile/route-plan.js';
import type { MiddlewareList, RateLimit, SharedOptions } from '../declare/options.js';
import type { ResultShape } from '../replies/write-result.js';
import { compileGuards } from '../security/guards.js';
import { RATE_LIMITERS, rateLimitStep, type RateLimiters } from '../security/rate-limits.js';
import { intercepted, type Interception } from './interceptor.js';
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
  /** For results that `returns` does not describe. */
  readonly loose: ResultShape;
}

type Layer = (next: Run) => Run;

/** Everything that stands between a matched request and its handler. What a route does not use is not there. */
export class Pipeline {
  constructor(
    private readonly parts: PipelineParts,
    private readonly compilation: Compilation,
  ) {}

  /** The limits that count this route's requests. `false` lifts those of the levels around it. */
  get rateLimits(): [name: string, limit: RateLimit][] {
    const { redis: _, ...own } = this.compilation.settings.rateLimit ?? {};
    const all = [
      {
        name: 'app',
        options: { rateLimit: Object.keys(own).length > 0 ? (own as RateLimit) : undefined },
      },
      ...this.parts.levels,
    ];
    return all
      .slice(all.findLastIndex(({ options }) => options.rateLimit === false) + 1)
      .flatMap(({ name, options: { rateLimit } }) =>
        rateLimit ? [[name, rateLimit] as [string, RateLimit]] : [],
      )
      .filter(
        ([name, limit], index, limits) =>
          limits.findIndex((other) => other[0] === name && other[1] === limit) === index,
      );
  }

  around(call: Run): Run {
    const { levels, cors, body } = this.parts;
    const { settings } = this.compilation;
    const limits = (isByAddress: boolean): Layer[] =>
      this.rateLimits
        .filter(([, { by = 'ip' }]) => (by === 'ip') === isByAddress)
        .map((entry) => this.#rateLimit(...entry));
    const timeLimit = this.#timeLimit();
    const checkTime = timeLimit.map((): Layer => unlessTimedOut);
    const { options, interceptions } = this.parts;
    const own = levels.at(-1)?.options.rateLimit;
    if (
      own &&
      own.by === 'user' &&
      !options.guards?.length &&
      !interceptions.some(({ stage }) => stage === 'auth')
    ) {
      this.#refuse(
        'counts requests by user, but nothing on its route looks for one.',
        "Add auth: true, or auth: 'optional'.",
      );
    }
    const layers: Layer[] = [
      // With a policy of the app's own, the edge has already applied the route's.
      ...(cors && !settings.cors ? [(next: Run) => expressStep(cors, next)] : []),
      ...timeLimit,
      ...limits(true),
      ...this.#middleware((settings.middleware ?? []).filter(isInjectedMiddleware), {
        member: 'The app',
      }),
      ...this.#interceptions('auth'),
      ...levels.flatMap((level) => this.#level(level)),
      ...limits(false),
      ...checkTime,
      ...(body ? [(next: Run) => bodyStep(body, next), ...checkTime] : []),
      ...this.#interceptions('call'),
    ];
    return layers.reduceRight((next, layer) => layer(next), call);
  }

  #level({ options: { guards = [], middleware = [] }, isKept, source }: Level): Layer[] {
    if (guards.length + middleware.length === 0) return [];
    const { site, providersFrom } = this.parts;
    const providers =
      (isKept && source ? providersFrom?.(source) : undefined) ?? this.parts.providers;
    return [...this.#guards(guards, providers), ...this.#middleware(middleware, site, providers)];
  }

  #refuse(predicate: string, fix: string, site = this.parts.site): void {
    this.compilation.problems.at(site, 'TENON_INVALID_ROUTE', predicate, fix);
  }

  #timeLimit(): Layer[] {
    const given = this.parts.options.timeout ?? this.compilation.settings.limits?.timeout ?? false;
    const limit = parseTimeSpan(given, 1, MAX_TIMER);
    if (given !== false && limit === undefined) {
      this.#refuse(`has the time-out ${given}.`, 'Give milliseconds, or a time such as "30s".');
    }
    return limit === undefined ? [] : [(next) => timeLimitStep(limit, next)];
  }

  #rateLimit(name: string, rateLimit: RateLimit): Layer {
    const { limit, by = 'ip' } = rateLimit;
    const window = parseTimeSpan(rateLimit.window, 1000, MAX_TIMER);
    const site = { member: `The rate limit of ${name}` };
    this.compilation.problems.checkOptions(site, rateLimit, ['limit', 'window', 'by']);
    if (
      !Number.isInteger(limit) ||
      limit < 1 ||
      window === undefined ||
      !(typeof by === 'function' || ['ip', 'user'].includes(by))
    ) {
      this.#refuse(
        'cannot be used.',
        "Write { limit: 100, window: '1m' }, with a window from a second to 24 days, and 'ip', 'user' or a function as \"by\".",
        site,
      );
    }
    let made: ReturnType<RateLimiters['of']> | undefined;
    const limiter = (): ReturnType<RateLimiters['of']> =>
      (made ??= this.compilation.container
        .get(RATE_LIMITERS)
        .of(name, limit, Math.ceil((window ?? 0) / 1000)));
    return (next) => rateLimitStep(limiter, rateLimit, next);
  }

  #interceptions(stage: Interception['stage']): Layer[] {
    return this.parts.interceptions.flatMap(({ stage: own, tokens = [], around }): Layer[] => {
      if (own !== stage || !around) return [];
      const needs = tokens.map((token) =>
        this.compilation.container.require(
          { site: this.parts.site, token, isPlumbing: true },
          this.parts.providers,
        ),
      );
      return [(next) => intercepted(next, around, needs, this.parts.write)];
    });
  }

  #guards(guards: NonNullable<SharedOptions['guards']>, providers: ProviderSet): Layer[] {
    if (guards.length === 0) return [];
    const { container, problems } = this.compilation;
    const check = compileGuards(guards, this.parts.site, container, providers, problems);
    return [(next) => (exchange) => andThen(check(exchange), () => next(exchange))];
  }

  #middleware(list: MiddlewareList, owner: Site, providers = this.parts.providers): Layer[] {
    const { write, loose } = this.parts;
    return list.map((entry, index): Layer => {
      const site = { ...owner, member: `${owner.member ?? ''} middleware ${index + 1}` };
      if (!checkMiddleware(entry, site, this.compilation.problems)) return (next) => next;
      if (!isInjectedMiddleware(entry)) return (next) => expressStep(entry, next);
      const dependency = this.compilation.container.require({ site, token: entry }, providers);
      return (next) => classStep(dependency, write, loose, next);
    });
  }
}
