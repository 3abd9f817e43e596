import { isClass, type Class, type ProblemList, type RouteDeclaration } from '../core/index.js';
import type { ResourceScope } from '../crud/index.js';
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
import { defineField } from '../model/index.js';
import type { Invocation } from './plan.js';
import type { Signature } from './signature.js';
import { useCaseOptions, type UseCaseClass } from './use-case.js';

const METHODS = ['get', 'post', 'put', 'patch', 'delete'] as const;

/** No parameter can have this name. */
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

export interface Mount {
  readonly resource: Class;
  readonly key: string;
  readonly method: (typeof METHODS)[number];
  readonly path: string;
  readonly useCase: Class;
  readonly options: RouteOptions & { readonly name: string };
}

export function mountsOf(resource: Class, problems: ProblemList): Mount[] {
  return Object.entries(resourceMetadata(resource)?.options.useCases ?? {}).flatMap(
    ([key, given]): Mount | [] => {
      const { useCase, ...options } = typeof given === 'object' ? given : { useCase: given };
      const [, word, path] = /^([A-Z]+) (\/\S*)$/.exec(key) ?? [];
      const method = METHODS.find((name) => name === word?.toLowerCase());
      if (method && path && isClass(useCase) && useCaseOptions(useCase)) {
        const name = `${resourceName(resource)}.${useCase.name.replace(/(?<=.)UseCase$/, '').replace(/^./, (first) => first.toLowerCase())}`;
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

interface Checked extends Readonly<Record<string, unknown>> {
  readonly params: Readonly<Record<string, unknown>>;
  readonly query?: Pick<Invocation, 'params'>['params'] & {
    readonly [LISTING]?: Invocation['listing'];
  };
  readonly body?: unknown;
}

/** A parameter comes from the path if that has it, and otherwise from the query string. */
export function routeFor(
  { resource, key, method, path, useCase, options }: Mount,
  { params, implied, command, listing, args }: Signature,
  scope: ResourceScope | undefined,
  run: (call: Invocation) => unknown,
  problems: ProblemList,
): RouteDeclaration {
  const template = parsePath(joinPaths(resourcePath(resource), path));
  const inPath =
    typeof template === 'string' ? [...params.keys()] : template.parameters.map(({ name }) => name);
  for (const name of implied.filter((each) => !inPath.includes(each))) {
    problems.at(
      { class: useCase.name },
      'TENON_INVALID_USE_CASE',
      `looks a row up by "${name}", which "${key}" of ${resource.name} does not have.`,
      `Put it in the path, or declare @Param('${name}') to take it from the query.`,
    );
  }
  const shapes = (isInPath: boolean): FunctionRouteOptions['params'] =>
    Object.fromEntries(
      [...params]
        .filter(([name]) => inPath.includes(name) === isInPath)
        .map(([name, spec]) => [name, defineField(spec)]),
    );
  const own = parsePath(resourcePath(resource));
  const parents = (typeof own === 'string' ? [] : own.parameters).flatMap(({ name }) => {
    const spec = args
      .map((arg) => ('columns' in arg ? arg.columns.get(name) : undefined))
      .find(Boolean);
    return spec ? [[name, defineField(spec)] as const] : [];
  });
  const words = useCase.name
    .replace(/(?<=.)UseCase$/, '')
    .replace(/(?<=[a-z\d])[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`);
  const declared: FunctionRouteOptions = {
    summary: words,
    errors: args.some((arg) => 'model' in arg && !arg.options.optional) ? [404] : [],
    ...options,
    resource,
    ...(scope && { inject: scope.tokens }),
    params: { ...Object.fromEntries(parents), ...shapes(true) },
    query: listing ? { ...shapes(false), [LISTING]: listing as never } : shapes(false),
    ...(command && { body: defineField(command) }),
  };
  const looksUpOwnRow = args.some(
    (arg) =>
      'model' in arg &&
      arg.model === scope?.model &&
      arg.from === 'params' &&
      inPath.includes(arg.options.by),
  );
  const handler = (input: Checked, context: RequestContext): unknown => {
    const { params: values, query: { [LISTING]: asked, ...query } = {}, body } = input;
    const call: Invocation = {
      params: { ...values, ...query },
      within: Object.fromEntries(parents.map(([name]) => [name, values[name]])),
      input: body,
      listing: asked,
      user: context.user,
      paging: context.paging as never,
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
