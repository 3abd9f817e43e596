import type { RequestHandler } from 'express';
import {
  generateFunction,
  literal,
  type Class,
  type InjectionToken,
  type RouteDeclaration,
} from '../../core/index.js';
import type { Parameter } from '../../invoke/index.js';
import type { Shape, ValueOf } from '../../model/index.js';
import type { KeptLevels } from '../compile/levels.js';
import type { RequestContext } from '../context/request-context.js';
import { RAW_BODY } from './input-decorators.js';
import type { HttpMethod, RouteOptions } from './options.js';
import { QueryGrammar } from './query-grammar.js';

type Named = Readonly<Record<string, Shape>>;

/** What a function route takes from the request and the container. */
export interface RouteInputs {
  readonly params?: Named;
  /** Shapes by name, or one model for the whole query string. */
  readonly query?: Named | Shape;
  readonly headers?: Named | Shape;
  readonly cookies?: Named | Shape;
  readonly body?: Shape;
  /** Gives the handler the body's bytes. */
  readonly rawBody?: true;
  readonly inject?: Readonly<Record<string, InjectionToken>>;
}

/** Options of a function route. */
export interface FunctionRouteOptions extends RouteOptions, RouteInputs {
  /** The resource to add the route to. It then has that resource's path, guards and providers. */
  readonly resource?: Class;
}

type Values<S> = S extends Shape ? ValueOf<S> : { -readonly [K in keyof S]: ValueOf<S[K]> };
type Instances<T> = {
  [K in keyof T]: T[K] extends InjectionToken<infer Instance> ? Instance : never;
};
type Declared<Options, K extends string> = Options extends Readonly<Record<K, infer S>> ? S : never;

/** The first argument of a function route's handler: what its options declare, checked and converted. */
export type RouteArguments<Options> = {
  [K in keyof Options & ('query' | 'headers' | 'cookies' | 'body')]: Values<Options[K]>;
} & {
  params: 'params' extends keyof Options
    ? Values<Declared<Options, 'params'>>
    : Record<string, string>;
} & ('rawBody' extends keyof Options ? { rawBody: Buffer } : unknown) &
  ('inject' extends keyof Options ? Instances<Declared<Options, 'inject'>> : unknown);

export interface FunctionRoute extends RouteDeclaration {
  readonly declares: 'route';
  readonly method: HttpMethod;
  readonly options: FunctionRouteOptions;
  readonly handler: (input: never, context: RequestContext) => unknown;
  readonly kept?: KeptLevels;
}

export interface Mount extends RouteDeclaration {
  readonly declares: 'mount';
  readonly handlers: readonly RequestHandler[];
}

export const FUNCTION_ROUTE_OPTIONS = [
  'params',
  'query',
  'headers',
  'cookies',
  'body',
  'rawBody',
  'inject',
  'resource',
];

export function isRouteDeclaration(value: unknown): value is FunctionRoute | Mount {
  const { declares } = (value ?? {}) as Partial<RouteDeclaration>;
  return declares === 'route' || declares === 'mount';
}

const SOURCES = { params: 'path', query: 'query', headers: 'header', cookies: 'cookie' } as const;

/** A function route's inputs as a parameter list, and the way back from values to its argument. */
export function functionParameters(
  { options }: FunctionRoute,
  label: string,
  pathNames: readonly string[],
): [Parameter[], (values: unknown[]) => object] {
  const parameters: Parameter[] = [];
  const places: [group: string, key?: string][] = [];
  const groups: string[] = [];
  const add = (parameter: Parameter, ...place: [string, string?]): void => {
    parameters.push(parameter);
    places.push(place);
  };
  const siteOf = (name: string): Parameter['site'] => ({ member: `${label} (${name})` });

  for (const [group, source] of Object.entries(SOURCES)) {
    const shapes = options[group as keyof typeof SOURCES] ?? (source === 'path' ? {} : undefined);
    if (shapes === undefined) continue;
    if (typeof shapes === 'function' || '~standard' in shapes || shapes instanceof QueryGrammar) {
      add({ site: siteOf(group), kind: 'input', source, shape: shapes }, group);
      continue;
    }
    groups.push(group);
    for (const [name, shape] of Object.entries(shapes as Named)) {
      // A grammar reads all the parameters that the others do not.
      const key = shape instanceof QueryGrammar ? undefined : name;
      add(
        { site: siteOf(`${group}.${name}`), kind: 'input', source, name: key, shape },
        group,
        name,
      );
    }
    for (const name of source === 'path' ? pathNames.filter((other) => !(other in shapes)) : []) {
      add({ site: siteOf(`params.${name}`), kind: 'input', source, name }, group, name);
    }
  }
  if ('body' in options) {
    add({ site: siteOf('body'), kind: 'input', source: 'body', shape: options.body }, 'body');
  }
  if (options.rawBody) add({ site: siteOf('rawBody'), ...RAW_BODY }, 'rawBody');
  // A token that an import cycle has left undefined is then reported as missing, by its name.
  for (const [name, token] of Object.entries<InjectionToken | undefined>(options.inject ?? {})) {
    const site = siteOf(`inject.${name}`);
    add(
      {
        site,
        kind: 'inject',
        requirement: { site, token: token ?? name },
      },
      name,
    );
  }

  const entries = (group?: string): string[] =>
    places.flatMap(([outer, key], index) =>
      (key === undefined ? undefined : outer) === group
        ? `${literal(key ?? outer)}: values[${index}]`
        : [],
    );
  const members = [
    ...groups.map((group) => `${literal(group)}: { ${entries(group).join()} }`),
    ...entries(),
  ];
  return [
    parameters,
    generateFunction({}, `(values) => ({ ${members.join()} })`) as (values: unknown[]) => object,
  ];
}
