import { isRecord, parseSize } from '../../core/index.js';
import { planBody, type BodyPlan } from '../bodies/body-plan.js';
import type { RouteOptions } from '../declare/options.js';
import { pageRequest, PAGINATORS, type Paginator } from '../declare/pagination.js';
import { HandlerCall, type Argument } from '../pipeline/handler-call.js';
import { Pipeline } from '../pipeline/pipeline.js';
import { resultShapes } from '../replies/result-shape.js';
import { writeResult } from '../replies/write-result.js';
import { corsMiddleware } from '../security/cors.js';
import { DEFAULT_LIMITS } from '../server/settings.js';
import type { Compilation, RouteDefinition } from './compilation.js';
import { withoutRepeats } from './levels.js';
import { inherit } from './resource-plans.js';
import { checkRoute } from './route-checks.js';
import type { RoutePlan } from './route-plan.js';

function addPaging(
  call: HandlerCall,
  { paginate }: RouteOptions,
  paginator: Paginator | undefined,
  maxSize: number,
): Argument | undefined {
  if (!paginate || !paginator) return undefined;
  const takers = Object.entries(paginator.parameters(maxSize)).map(
    ([name, spec]) => [name, call.add({ source: 'query', name, spec, view: 'create' })] as const,
  );
  return (exchange, ...rest) =>
    (exchange.paging = pageRequest(
      paginate,
      Object.fromEntries(takers.map(([name, take]) => [name, take(exchange, ...rest)])),
    ));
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
  const size = parseSize(options.bodyLimit ?? limit) ?? DEFAULT_LIMITS.body;
  return spec || keepsRaw
    ? planBody(
        { spec, keepsRaw, size, depth, consumes: options.consumes && [options.consumes].flat() },
        models,
      )
    : undefined;
}

export function compileRoute(definition: RouteDefinition, compilation: Compilation): RoutePlan {
  const { site, label, name, method, template, own, resource, parameters } = definition;
  const { container, models, problems, settings } = compilation;
  const app = { guards: definition.options.appGuards === false ? [] : settings.guards };
  const providers = container.local(own.providers ?? [], label, resource?.providers);
  const { outside = [], inside = [] } = definition.kept ?? {};
  const levels = withoutRepeats([
    { name: 'app', options: app },
    ...outside,
    ...(resource?.levels ?? []),
    ...inside,
    { name, options: own },
  ]);
  const options = {
    ...inherit(undefined, definition.options),
    guards: levels.flatMap((level) => level.options.guards ?? []),
  };
  const returns =
    'returns' in options
      ? models.field(options.returns, { ...site, member: `${site.member ?? ''} "returns"` })
      : undefined;
  const paginator = options.paginate && (PAGINATORS[options.paginate] as Paginator | undefined);

  const call = new HandlerCall(definition, providers, compilation);
  const paging = addPaging(
    call,
    options,
    paginator,
    settings.limits?.pageSize ?? DEFAULT_LIMITS.pageSize,
  );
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
      loose: resultShapes(undefined, false, undefined, models).data,
    },
    compilation,
  );
  return {
    name,
    method,
    path: template.text,
    handler:
      site.class !== undefined
        ? label
        : resource
          ? `${resource.target.name}.${name.split('.').at(-1) ?? ''}`
          : name,
    template,
    options: { ...options },
    summary: options.summary ?? definition.summary,
    tags:
      options.tags?.map((tag) => ({ name: tag, description: resource?.tag.description })) ??
      (resource ? [resource.tag] : []),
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
    access: interceptions.find(({ access }) => access)?.access ?? {
      auth: false,
      permissions: [],
      anyPermission: [],
    },
    errorBodies: new Map(
      Object.entries<unknown>(options.errors ?? {}).flatMap(([status, given]) =>
        isRecord(given)
          ? [
              [
                Number(status),
                models.field(given.schema, { ...site, member: `${site.member ?? ''} "errors"` }),
              ],
            ]
          : [],
      ),
    ),
    errors: {
      ...(options.guards.length > 0 && { 403: 'A guard refused the request' }),
      ...(pipeline.rateLimits.length > 0 && { 429: 'Too many requests' }),
      ...(Object.assign({}, ...interceptions.map(({ errors }) => errors)) as RoutePlan['errors']),
    },
  };
}
