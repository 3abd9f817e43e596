import createRouter, { type HTTPMethod } from 'find-my-way';
import { BadRequestError, suggest, TenonError } from '../../core/index.js';
import type { RoutePlan } from '../compile/route-plan.js';
import type { RequestContext, UrlParams } from '../context/request-context.js';
import { HTTP_METHODS } from '../declare/options.js';
import { buildUrl } from '../declare/path-template.js';

export interface Match {
  readonly store: RoutePlan;
  readonly params: Record<string, string | undefined>;
  readonly searchParams: RequestContext['query'];
}

/** Node refuses a request whose head is longer than this, so the router need not. */
const MAX_PARAMETER_LENGTH = 16 * 1024;

/** Finds routes in a radix tree, in a time that does not depend on how many there are. */
export class RouteTable {
  /** Whether any route has a CORS policy of its own. */
  readonly hasCors: boolean;
  /** The DELETE routes whose path, with one more parameter, names a single item. */
  readonly collectionDeletes: ReadonlySet<RoutePlan>;
  readonly #byName: ReadonlyMap<string, RoutePlan>;
  readonly #router = createRouter({
    ignoreTrailingSlash: true,
    maxParamLength: MAX_PARAMETER_LENGTH,
    onBadUrl: () => undefined,
  });

  constructor(plans: readonly RoutePlan[]) {
    this.hasCors = plans.some(({ cors }) => cors);
    const outlines = new Set(plans.map(({ template }) => template.outline));
    this.collectionDeletes = new Set(
      plans.filter(
        ({ method, template }) => method === 'DELETE' && outlines.has(`${template.outline}/{}`),
      ),
    );
    this.#byName = new Map(plans.map((plan) => [plan.name, plan]));
    for (const plan of plans) {
      this.#router.on(plan.method, plan.template.pattern, () => undefined, plan);
    }
  }

  /**
   * Finds a request's route. HEAD falls back to GET. Throws a 400 for a URL that cannot be decoded.
   */
  find(method: string, url: string): Match | undefined {
    const match = this.#router.find(method as HTTPMethod, url);
    if (match === null) return method === 'HEAD' ? this.find('GET', url) : undefined;
    if (!match.store) {
      throw new BadRequestError('The path has an invalid percent-escape.', {
        code: 'MALFORMED_URL',
      });
    }
    const last = (match.store as RoutePlan).template.parameters.at(-1);
    if (last?.isRest) {
      const { '*': rest, ...others } = match.params;
      match.params = { ...others, [last.name]: rest };
    }
    return match;
  }

  /** Lists the methods that a URL answers. The list is empty if the URL has no route at all. */
  allowedMethods(url: string): string[] {
    const methods = HTTP_METHODS.filter((method) => this.find(method, url));
    return methods.length > 0 ? [...new Set([...methods, 'OPTIONS'])] : [];
  }

  urlFor(name: string, params: UrlParams = {}): string {
    const plan = this.#byName.get(name);
    if (plan) return buildUrl(plan.template, params);
    throw new TenonError(
      'TENON_INVALID_URL',
      `No route is named "${name}".`,
      suggest(name, [...this.#byName.keys()]),
    );
  }
}
