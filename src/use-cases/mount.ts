import {
  isClass,
  type Class,
  type PageRequest,
  type ProblemList,
  type RouteDeclaration,
} from '../core/index.js';
import { grammarAsShape, type ResourceScope } from '../crud/index.js';
import {
  joinPaths,
  parsePath,
  resourceMetadata,
  resourceName,
  resourcePath,
  Route,
  type FunctionRouteOptions,
  type RequestContext,
  type RouteOptions,
} from '../http/index.js';
import { defineField, type AnyField } from '../model/index.js';
import type { Invocation, Values } from './invocation.js';
import type { Signature } from './signature.js';
import { useCaseOptions, type UseCaseClass } from './use-case.js';

const METHODS = ['get', 'post', 'put', 'patch', 'delete'] as const;

/** The key of a `@Listing` among a route's query values. No parameter can have this name. */
const LISTING = 'the listing';

type Mounted = UseCaseClass | (RouteOptions & { readonly useCase: UseCaseClass });

declare module '../http/index.js' {
  interface ResourceOptions {
    /** Use cases to serve, by method and path, as in `{ 'POST /:id/restock': Restock }`. */
    readonly useCases?: Readonly<
      Partial<Record<`${Uppercase<(typeof METHODS)[number]>} /${string}`, Mounted>>
    >;
  }
}

/** One entry of a resource's `useCases`. */
export interface Mount {
  readonly resource: Class;
  readonly key: string;
  readonly method: (typeof METHODS)[number];
  readonly path: string;
  readonly useCase: Class;
  readonly options: RouteOptions & { readonly name: string };
}

const baseName = (useCase: Class): string => useCase.name.replace(/(?<=.)UseCase$/, '');

/** `OpenBinUseCase` of `Bins` is the route `bins.openBin`. */
function routeName(resource: Class, useCase: Class): string {
  const member = baseName(useCase).replace(/^./, (first) => first.toLowerCase());
  return `${resourceName(resource)}.${member}`;
}

/**
 * `OpenBin` reads as "Open bin". The summary of a method's route is worded differently: that one is
 * lower-cased as a whole and loses its underscores, while `SMSAlert` stays as it is here. Both are
 * published in OpenAPI documents, so neither may follow the other.
 */
const summaryOf = (useCase: Class): string =>
  baseName(useCase).replace(/(?<=[a-z\d])[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`);

export function mountsOf(resource: Class, problems: ProblemList): Mount[] {
  return Object.entries(resourceMetadata(resource)?.options.useCases ?? {}).flatMap(
    ([key, mounted]): Mount | [] => {
      const { useCase, ...options } = typeof mounted === 'object' ? mounted : { useCase: mounted };
      const [, verb, path] = /^([A-Z]+) (\/\S*)$/.exec(key) ?? [];
      const method = METHODS.find((name) => name === verb?.toLowerCase());
      if (method && path && isClass(useCase) && useCaseOptions(useCase)) {
        const name = routeName(resource, useCase);
        return { resource, key, method, path, useCase, options: { name, ...options } };
      }
      problems.at(
        { class: resource.name },
        'TENON_INVALID_USE_CASE',
        `cannot mount "${key}".`,
        "Write { 'POST /path': Class }, with a class that has @UseCase(). An undefined one often comes from an import cycle.",
      );
      return [];
    },
  );
}

/** The first argument of a mounted use case's route handler. */
interface RouteValues extends Values {
  readonly params: Values;
  readonly query?: Values & { readonly [LISTING]?: Invocation['listing'] };
  readonly body?: unknown;
}

/** Finds the parameters of the resource's own path that are also columns of a model that is looked up. */
function parentParams(resource: Class, { args }: Signature): [string, AnyField][] {
  const template = parsePath(resourcePath(resource));
  if (typeof template === 'string') return [];
  const lookups = args.filter((arg) => 'columns' in arg);
  return template.parameters.flatMap(({ name }): [string, AnyField][] => {
    const spec = lookups.map(({ columns }) => columns.get(name)).find(Boolean);
    return spec ? [[name, defineField(spec)]] : [];
  });
}

/** A parameter comes from the path if that has it, and otherwise from the query string. */
export function routeFor(
  { resource, key, method, path, useCase, options }: Mount,
  signature: Signature,
  scope: ResourceScope | undefined,
  run: (call: Invocation) => unknown,
  problems: ProblemList,
): RouteDeclaration {
  const { params, implied, command, listing, args } = signature;
  const template = parsePath(joinPaths(resourcePath(resource), path));
  const inPath =
    typeof template === 'string' ? [...params.keys()] : template.parameters.map(({ name }) => name);
  for (const name of implied.filter((param) => !inPath.includes(param))) {
    problems.at(
      { class: useCase.name },
      'TENON_INVALID_USE_CASE',
      `looks a row up by "${name}", which "${key}" of ${resource.name} does not have.`,
      `Put it in the path, or declare @Param('${name}') to take it from the query.`,
    );
  }
  const fields = [...params].map(([name, spec]) => [name, defineField(spec)] as const);
  const pathFields = Object.fromEntries(fields.filter(([name]) => inPath.includes(name)));
  const queryFields = Object.fromEntries(fields.filter(([name]) => !inPath.includes(name)));
  const parents = parentParams(resource, signature);
  const declared: FunctionRouteOptions = {
    summary: summaryOf(useCase),
    errors: args.some((arg) => 'model' in arg && !arg.options.optional) ? [404] : [],
    ...options,
    resource,
    ...(scope && { inject: scope.tokens }),
    params: { ...Object.fromEntries(parents), ...pathFields },
    query: listing ? { ...queryFields, [LISTING]: grammarAsShape(listing) } : queryFields,
    ...(command && { body: defineField(command) }),
  };
  const looksUpOwnRow = args.some(
    (arg) =>
      'model' in arg &&
      arg.model === scope?.model &&
      arg.from === 'params' &&
      inPath.includes(arg.options.by),
  );
  const handler = (input: RouteValues, context: RequestContext): unknown => {
    const { params: values, query: { [LISTING]: selection, ...query } = {}, body } = input;
    const call: Invocation = {
      params: { ...values, ...query },
      within: Object.fromEntries(parents.map(([name]) => [name, values[name]])),
      input: body,
      listing: selection,
      user: context.user,
      paging: context.paging as PageRequest,
    };
    if (!scope) return run(call);
    // The resource's own scope may demand a caller, which a use case such as a sign-up does not have.
    if (!looksUpOwnRow) return scope.checkParents(input, context).then(() => run(call));
    return scope
      .where(input, context)
      .then((where) => run({ ...call, scope: { model: scope.model, params: inPath, where } }));
  };
  return Route[method](path, declared, handler);
}
