import { isRecord, parseSize, type Site } from '../../core/index.js';
import type { FieldSpec, Models } from '../../model/index.js';
import { planBody, type BodyPlan } from '../bodies/body-plan.js';
import type { RouteOptions } from '../declare/options.js';
import { pageRequest, PAGINATORS, type Paginator } from '../declare/pagination.js';
import { HandlerCall, type Argument } from '../pipeline/handler-call.js';
import type { Interception } from '../pipeline/interceptor.js';
import { Pipeline } from '../pipeline/pipeline.js';
import { resultShapes } from '../replies/result-shape.js';
import { writeResult } from '../replies/write-result.js';
import { corsMiddleware } from '../security/cors.js';
import { DEFAULT_LIMITS, type HttpSettings } from '../server/settings.js';
import type { Compilation, RouteDefinition } from './compilation.js';
import { withoutRepeats, type Level } from './levels.js';
import { inherit } from './resource-plans.js';
import { checkRoute } from './route-checks.js';
import type { RoutePlan } from './route-plan.js';

/** Adds the paging parameters to the call, and returns the step that sets `exchange.paging`. */
function addPaging(
  call: HandlerCall,
  { paginate }: RouteOptions,
  paginator: Paginator | undefined,
  maxSize: number,
): Argument | undefined {
  if (!paginate || !paginator) return undefined;
  const parameters = Object.entries(paginator.parameters(maxSize)).map(([name, spec]) => ({
    name,
    take: call.add({ source: 'query', name, spec, view: 'create' }),
  }));
  return (exchange, values, instances) => {
    const entries = parameters.map(
      ({ name, take }) => [name, take(exchange, values, instances)] as const,
    );
    exchange.paging = pageRequest(paginate, Object.fromEntries(entries));
  };
}

function bodyOf(
  { inputs }: HandlerCall,
  { options, parameters }: RouteDefinition,
  { models, settings }: Compilation,
): BodyPlan | undefined {
  const { body: limit, depth } = { ...DEFAULT_LIMITS, ...settings.limits };
  const spec = inputs.find(({ source }) => source === 'body')?.spec;
  const keepsRaw = parameters.some(
    (parameter) => parameter.kind === 'context' && parameter.needs === 'rawBody',
  );
  if (!spec && !keepsRaw) return undefined;
  const size = parseSize(options.bodyLimit ?? limit) ?? DEFAULT_LIMITS.body;
  const consumes = options.consumes && [options.consumes].flat();
  return planBody({ spec, keepsRaw, size, depth, consumes }, models);
}

/** Lists the levels of a route, from the app's to the route's own. */
function routeLevels(
  { name, options, declaredOptions, resource, kept }: RouteDefinition,
  settings: HttpSettings,
): Level[] {
  return withoutRepeats([
    { name: 'app', options: { guards: options.appGuards === false ? [] : settings.guards } },
    ...(kept?.outside ?? []),
    ...(resource?.levels ?? []),
    ...(kept?.inside ?? []),
    { name, options: declaredOptions },
  ]);
}

const optionSite = (site: Site, option: string): Site => ({
  ...site,
  member: `${site.member ?? ''} "${option}"`,
});

/** Names the handler as `Class.method`, or by the route's name if it belongs to no class. */
function handlerName({ site, label, name, resource }: RouteDefinition): string {
  if (site.class !== undefined) return label;
  if (!resource) return name;
  const operation = name.split('.').at(-1) ?? '';
  return `${resource.target.name}.${operation}`;
}

function tagsOf({ options, resource }: RouteDefinition): RoutePlan['tags'] {
  const description = resource?.tag.description;
  return options.tags?.map((name) => ({ name, description })) ?? (resource ? [resource.tag] : []);
}

function accessOf(interceptions: readonly Interception[]): RoutePlan['access'] {
  const access = interceptions.find((interception) => interception.access)?.access;
  return access ?? { auth: false, permissions: [], anyPermission: [] };
}

function errorBodiesOf(
  { site, options }: RouteDefinition,
  models: Models,
): RoutePlan['errorBodies'] {
  const bodies = new Map<number, FieldSpec>();
  for (const [status, error] of Object.entries<unknown>(options.errors ?? {})) {
    if (!isRecord(error)) continue;
    bodies.set(Number(status), models.field(error.schema, optionSite(site, 'errors')));
  }
  return bodies;
}

/** Describes the error statuses that a route's guards, rate limits and interceptions can answer. */
function pipelineErrors(
  { guards = [] }: RouteOptions,
  pipeline: Pipeline,
  interceptions: readonly Interception[],
): RoutePlan['errors'] {
  const errors: Partial<Record<number, string>> = {};
  if (guards.length > 0) errors[403] = 'A guard refused the request';
  if (pipeline.rateLimits.length > 0) errors[429] = 'Too many requests';
  for (const interception of interceptions) Object.assign(errors, interception.errors);
  return errors;
}

export function compileRoute(definition: RouteDefinition, compilation: Compilation): RoutePlan {
  const { site, label, name, method, template, declaredOptions, resource, parameters } = definition;
  const { container, models, problems, settings } = compilation;
  const providers = container.local(declaredOptions.providers ?? [], label, resource?.providers);
  const levels = routeLevels(definition, settings);
  const options = {
    ...inherit(undefined, definition.options),
    guards: levels.flatMap((level) => level.options.guards ?? []),
  };
  const returns =
    'returns' in options ? models.field(options.returns, optionSite(site, 'returns')) : undefined;
  const paginator = options.paginate && (PAGINATORS[options.paginate] as Paginator | undefined);

  const call = new HandlerCall(definition, providers, compilation);
  const maxPageSize = settings.limits?.pageSize ?? DEFAULT_LIMITS.pageSize;
  const paging = addPaging(call, options, paginator, maxPageSize);
  const interceptions = compilation.interceptors.flatMap(
    (intercept) =>
      intercept({ site, options, parameters, levels: levels.map((level) => level.options) }) ?? [],
  );
  for (const input of interceptions.flatMap(({ inputs = [] }) => inputs)) call.add(input);
  const body = bodyOf(call, definition, compilation);
  checkRoute(definition, returns, body, problems);

  const { data, text } = resultShapes(returns, paginator !== undefined, options.produces, models);
  const write: RoutePlan['write'] = (result, exchange) => writeResult(result, exchange, data);
  const cors = options.cors === undefined ? undefined : corsMiddleware(options.cors, settings);
  const pipeline = new Pipeline(
    {
      site,
      options,
      levels,
      providers,
      providersFrom: resource?.providersFrom,
      interceptions,
      cors,
      body,
      write,
      untypedShape: resultShapes(undefined, false, undefined, models).data,
    },
    compilation,
  );
  return {
    name,
    method,
    path: template.text,
    handler: handlerName(definition),
    template,
    options: { ...options },
    summary: options.summary ?? definition.summary,
    tags: tagsOf(definition),
    run: pipeline.around(call.compile(paging)),
    write,
    serialise: (result, exchange) => writeResult(result, exchange, text),
    inputs: call.inputs,
    body,
    returns,
    paginator,
    cors,
    isGateway: definition.isGateway ?? false,
    envelope: options.envelope ?? settings.envelope ?? false,
    security: interceptions.flatMap(({ security = [] }) => security),
    access: accessOf(interceptions),
    errorBodies: errorBodiesOf(definition, models),
    errors: pipelineErrors(options, pipeline, interceptions),
  };
}
