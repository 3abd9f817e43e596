import type { Container, Dependency } from '../container/index.js';
import { andThen, suggest, type ProblemList, type Site } from '../core/index.js';
import { compileCall, type Parameter } from '../invoke/index.js';
import type { FieldSpec, Models } from '../model/index.js';
import type { Exchange } from './exchange.js';
import { compileGuards } from './guards.js';
import { readJsonBody } from './json-body.js';
import type { HttpMethod, RouteOptions } from './options.js';
import { intercepted, Written, type Interceptor } from './interceptor.js';
import { pageRequest, PAGINATORS, writePage, type Paginator } from './pagination.js';
import type { PathTemplate } from './path-template.js';
import type { ResourcePlan } from './resource-plans.js';
import { RouteInputs } from './route-inputs.js';
import type { RouteInput, RoutePlan } from './route-plan.js';
import { DEFAULT_LIMITS, parseSize, type HttpSettings } from './settings.js';

/** The parts of an app that routes are compiled against. */
export interface Compilation {
  readonly container: Container;
  readonly models: Models;
  readonly problems: ProblemList;
  readonly settings: HttpSettings;
  readonly interceptors: readonly Interceptor[];
}

/** A decorated method or a function route, in one form. */
export interface RouteDefinition {
  readonly site: Site;
  readonly label: string;
  readonly name: string;
  readonly summary: string | undefined;
  readonly method: HttpMethod;
  readonly template: PathTemplate;
  readonly options: RouteOptions;
  readonly resource: ResourcePlan | undefined;
  /** For a method, the first is its own instance. */
  readonly parameters: readonly Parameter[];
  readonly handler: (values: unknown[], exchange: Exchange) => unknown;
}

type Argument = (exchange: Exchange, inputs: unknown[], instances: unknown[]) => unknown;

function checkOptions(
  { site, options }: RouteDefinition,
  returns: FieldSpec | undefined,
  problems: ProblemList,
): void {
  const { status, paginate, bodyLimit } = options;
  const refuse = (predicate: string, fix: string): void => {
    problems.at(site, 'TENON_INVALID_ROUTE', predicate, fix);
  };
  if (status !== undefined && !(Number.isInteger(status) && status >= 200 && status <= 599)) {
    refuse(`has the status ${status}.`, 'Use a status from 200 to 599.');
  }
  if (status === 204 && returns)
    refuse('has "returns", but a 204 has no body.', 'Remove one of them.');
  if (bodyLimit !== undefined && parseSize(bodyLimit) === undefined) {
    refuse(
      `has the body limit "${bodyLimit}".`,
      'Give a number of bytes, or a size such as "5mb".',
    );
  }
  if (paginate === undefined) return;
  if (!Object.hasOwn(PAGINATORS, paginate)) {
    refuse(`has the unknown pagination "${paginate}".`, suggest(paginate, Object.keys(PAGINATORS)));
  }
  if (returns && returns.kind !== 'array')
    refuse('is paged, but does not return a list.', 'Write "returns: [Model]".');
}

export function compileRoute(definition: RouteDefinition, compilation: Compilation): RoutePlan {
  const { site, label, method, template, options, resource, handler } = definition;
  const { container, models, problems, settings } = compilation;
  const limits = { ...DEFAULT_LIMITS, ...settings.limits };
  const providers = container.local(options.providers ?? [], label, resource?.providers);
  const returns =
    'returns' in options
      ? models.field(options.returns, { ...site, member: `${site.member ?? ''} "returns"` })
      : undefined;
  checkOptions(definition, returns, problems);

  const reading = new RouteInputs(method, template, models, problems);
  const inputs: RouteInput[] = [];
  const dependencies: Dependency[] = [];
  const addInput = (input: RouteInput): Argument => {
    const index = inputs.push(input) - 1;
    return (_, values) => values[index];
  };
  const args = definition.parameters.map((parameter): Argument => {
    if (parameter.kind === 'input') return addInput(reading.describe(parameter));
    if (parameter.kind === 'inject') {
      const index = dependencies.push(container.require(parameter.requirement, providers)) - 1;
      return (_, __, instances) => instances[index];
    }
    if (parameter.needs !== undefined && !(parameter.needs in options)) {
      const predicate = `needs the route option "${parameter.needs}".`;
      problems.at(
        parameter.site,
        'TENON_INVALID_PARAMETER',
        predicate,
        'Add the option, or remove the parameter.',
      );
    }
    return parameter.pick as (exchange: unknown) => unknown;
  });

  // A type in the path holds even when the handler does not take the value, or takes it more loosely.
  for (const { name, spec } of template.parameters) {
    const isChecked = inputs.some(
      (input) => input.source === 'path' && input.name === name && input.spec.kind === spec?.kind,
    );
    if (spec && !isChecked) addInput({ source: 'path', name, spec, view: 'create' });
  }
  const bodies = inputs.filter(({ source }) => source === 'body').length;
  if (bodies > 1) {
    problems.at(
      site,
      'TENON_INVALID_PARAMETER',
      `takes the body ${bodies} times.`,
      'Take it once, as one model. A model parameter with no decorator is the body.',
    );
  }
  const paginator = options.paginate && (PAGINATORS[options.paginate] as Paginator | undefined);
  const paging = Object.entries(paginator?.parameters(limits.pageSize) ?? {}).map(
    ([name, spec]) => [name, addInput({ source: 'query', name, spec, view: 'create' })] as const,
  );

  const interceptions = compilation.interceptors.flatMap(
    (intercept) => intercept({ options }) ?? [],
  );
  for (const input of interceptions.flatMap((interception) => interception.inputs)) addInput(input);
  const writeValue = returns ? models.writers.value(returns) : models.writers.any;
  const write: RoutePlan['write'] = (result, exchange) => {
    if (result instanceof Written) return result.value;
    return paginator ? writePage(writeValue, result, exchange.paging) : writeValue(result, 0);
  };

  let run = compileCall<Exchange>({
    inputs: inputs.map((input) => reading.compile(input)),
    dependencies,
    call: (exchange, values, instances) => {
      if (options.paginate) {
        exchange.paging = pageRequest(
          options.paginate,
          Object.fromEntries(
            paging.map(([name, take]) => [name, take(exchange, values, instances)]),
          ),
        );
      }
      return handler(
        args.map((take) => take(exchange, values, instances)),
        exchange,
      );
    },
  });
  for (const interception of interceptions) {
    const needs = interception.tokens.map((token) => container.require({ site, token }, providers));
    run = intercepted(run, interception, needs, write);
  }
  if (bodies > 0) {
    const bodyLimits = {
      size: parseSize(options.bodyLimit ?? limits.body) ?? DEFAULT_LIMITS.body,
      depth: limits.depth,
    };
    const call = run;
    run = (exchange) => readJsonBody(exchange, bodyLimits, call);
  }
  const guards = options.guards ?? [];
  if (guards.length > 0)
    run = after(compileGuards(guards, site, container, providers, problems), run);

  return {
    name: definition.name,
    method,
    path: template.text,
    handler: label,
    template,
    options: { ...options },
    summary: options.summary ?? definition.summary,
    tags:
      options.tags?.map((name) => ({ name, description: resource?.tag.description })) ??
      (resource ? [resource.tag] : []),
    inputs,
    returns,
    paginator,
    envelope: options.envelope ?? settings.envelope ?? false,
    guarded: guards.length > 0,
    run,
    write,
  };
}

function after(step: RoutePlan['run'], next: RoutePlan['run']): RoutePlan['run'] {
  return (exchange) => andThen(step(exchange), () => next(exchange));
}
