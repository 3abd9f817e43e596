import type { Container } from '../../container/index.js';
import type { ProblemList, Site } from '../../core/index.js';
import type { Parameter } from '../../invoke/index.js';
import type { Models } from '../../model/index.js';
import type { Exchange } from '../context/exchange.js';
import type { HttpMethod, RouteOptions } from '../declare/options.js';
import type { PathTemplate } from '../declare/path-template.js';
import type { Interceptor } from '../pipeline/interceptor.js';
import type { ErrorResponses } from '../replies/error-responses.js';
import type { HttpSettings } from '../server/settings.js';
import type { InheritedLevels, KeptLevels } from './levels.js';
import type { ResourcePlan } from './resource-plans.js';

/** The parts of an app that routes are compiled against. */
export interface Compilation {
  readonly container: Container;
  readonly models: Models;
  readonly problems: ProblemList;
  readonly settings: HttpSettings;
  readonly errors: ErrorResponses;
  readonly interceptors: readonly Interceptor[];
  readonly inheritedLevels: InheritedLevels;
}

/** A route whose path and options have been combined with those of its resource. */
export interface PlacedRoute {
  readonly site: Site;
  readonly label: string;
  readonly method: HttpMethod;
  readonly template: PathTemplate;
  /** The declared options, merged over those of the resource. */
  readonly options: RouteOptions;
  /** The options that the route itself declares. */
  readonly declaredOptions: RouteOptions;
  readonly resource: ResourcePlan | undefined;
}

/** A decorated method, a function route or a gateway, in one form. */
export interface RouteDefinition extends PlacedRoute {
  readonly name: string;
  readonly summary: string | undefined;
  /** The handler's parameters. For a method, the first is the instance that it is called on. */
  readonly parameters: readonly Parameter[];
  readonly handler: (values: unknown[], exchange: Exchange) => unknown;
  readonly kept?: KeptLevels;
  readonly isGateway?: boolean;
}
