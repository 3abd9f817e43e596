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
  /** The query parameters: shapes by name, or one model for the whole query string. */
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
  /**
   * The resource to add the route to. The route then has that resource's path, guards and
   * providers.
   */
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
  readonly handler: (input: object, context: RequestContext) => unknown;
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

/** One value in the handler's argument: `argument[key]`, or `argument[group][key]`. */
interface Slot {
  readonly parameter: Parameter;
  readonly group?: string;
  readonly key: string;
}

const isSingleShape = (shapes: Named | Shape): boolean =>
  typeof shapes === 'function' || '~standard' in shapes || shapes instanceof QueryGrammar;

/** Generates the function that builds a handler's argument from the values of its slots. */
function argumentBuilder(
  slots: readonly Slot[],
  groups: readonly string[],
): (values: unknown[]) => object {
  const membersOf = (group: string | undefined): string[] =>
    slots.flatMap((slot, index) =>
      slot.group === group ? `${literal(slot.key)}: values[${index}]` : [],
    );
  const members = [
    ...groups.map((group) => `${literal(group)}: { ${membersOf(group).join()} }`),
    ...membersOf(undefined),
  ];
  return generateFunction({}, `(values) => ({ ${members.join()} })`) as (
    values: unknown[],
  ) => object;
}

/**
 * Turns a function route's inputs into a parameter list. `toArgument` builds the handler's
 * argument from the values of those parameters.
 */
export function functionParameters(
  { options }: FunctionRoute,
  label: string,
  pathNames: readonly string[],
): { parameters: Parameter[]; toArgument: (values: unknown[]) => object } {
  const slots: Slot[] = [];
  const groups: string[] = [];
  const add = (parameter: Parameter, key: string, group?: string): void => {
    slots.push({ parameter, key, group });
  };
  const siteOf = (name: string): Parameter['site'] => ({ member: `${label} (${name})` });

  for (const [group, source] of Object.entries(SOURCES)) {
    const shapes = options[group as keyof typeof SOURCES] ?? (source === 'path' ? {} : undefined);
    if (shapes === undefined) continue;
    if (isSingleShape(shapes)) {
      add({ site: siteOf(group), kind: 'input', source, shape: shapes }, group);
      continue;
    }
    groups.push(group);
    for (const [key, shape] of Object.entries(shapes as Named)) {
      // A grammar has no name, because it reads all the parameters that the other inputs do not.
      const name = shape instanceof QueryGrammar ? undefined : key;
      add({ site: siteOf(`${group}.${key}`), kind: 'input', source, name, shape }, key, group);
    }
    if (source !== 'path') continue;
    for (const name of pathNames.filter((pathName) => !(pathName in shapes))) {
      add({ site: siteOf(`params.${name}`), kind: 'input', source, name }, name, group);
    }
  }
  if ('body' in options) {
    add({ site: siteOf('body'), kind: 'input', source: 'body', shape: options.body }, 'body');
  }
  if (options.rawBody) add({ site: siteOf('rawBody'), ...RAW_BODY }, 'rawBody');
  for (const [name, token] of Object.entries<InjectionToken | undefined>(options.inject ?? {})) {
    const site = siteOf(`inject.${name}`);
    // A token that an import cycle has left undefined is reported as missing, under its name.
    add({ site, kind: 'inject', requirement: { site, token: token ?? name } }, name);
  }

  return {
    parameters: slots.map(({ parameter }) => parameter),
    toArgument: argumentBuilder(slots, groups),
  };
}
