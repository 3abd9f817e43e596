import {
  isRecord,
  isToken,
  NotFoundError,
  TenonError,
  type Class,
  type InjectionToken,
  type MaybePromise,
} from '../core/index.js';
import { repositoryOf, type Repository, type Row } from '../data/index.js';
import type { RequestContext } from '../http/index.js';
import { fromText, type Property } from '../model/index.js';
import type { RowScope, Scope } from './options.js';
import type { Parent, PathKey, RowLimits } from './resource.js';

/** A route's converted path parameters, and its injected instances by the names that `tokens` gave them. */
export type RouteValues = { readonly params: Row } & Readonly<Record<string, unknown>>;

/** Joins conditions that must all hold. They stay flat where they can, for repositories that are not Tenon's. */
export function allOf(...groups: readonly Row[]): Row {
  const nonEmpty = groups.filter((group) => Object.keys(group).length > 0);
  if (nonEmpty.length < 2) return nonEmpty[0] ?? {};
  const entries = nonEmpty.flatMap((group) => Object.entries(group));
  return new Set(entries.map(([key]) => key)).size === entries.length
    ? Object.fromEntries(entries)
    : { $and: nonEmpty };
}

export const isInjected = (scope: Scope): scope is InjectionToken<RowScope> => isToken(scope);

/** Calls a scope. `instance` is the scope's instance if it is an injected class. */
export function applyScope(scope: Scope, instance: unknown, context: RequestContext): unknown {
  return isInjected(scope) ? (instance as RowScope).where(context) : scope(context);
}

type ParentKey = Pick<PathKey, 'param' | 'parent'>;

const parentsIn = (keys: readonly ParentKey[]): Parent[] =>
  keys.flatMap(({ parent }) => (parent ? [parent, ...parentsIn(parent.keys)] : []));

/** A route that does not declare a parameter's type leaves it as text. */
const valueFor = ({ spec }: Property, param: string, { params }: RouteValues): unknown =>
  fromText(spec)(params[param]);

const pathConditions = (keys: readonly PathKey[], values: RouteValues): Row =>
  Object.fromEntries(keys.map(({ param, field }) => [field.name, valueFor(field, param, values)]));

/** Works out, for each request, the conditions that a resource's path and `scope` put on its rows. */
export class ScopeResolver {
  /** What the resource's routes must inject. */
  readonly tokens: Record<string, InjectionToken> = {};
  /** The scopes of the resource and of its parents. */
  readonly scopes: readonly Scope[];
  readonly #names = new Map<unknown, string>();

  constructor(private readonly resource: RowLimits) {
    const parents = parentsIn([...resource.keys, ...(resource.outerKeys ?? [])]);
    this.scopes = [...resource.scopes, ...parents.flatMap(({ scopes }) => scopes)];
    const tokens = new Set<InjectionToken>([
      ...this.scopes.filter(isInjected),
      ...parents.map(({ model }) => repositoryOf(model.target)),
    ]);
    for (const token of tokens) {
      const name = `scope${this.#names.size}`;
      this.#names.set(token, name);
      this.tokens[name] = token;
    }
  }

  /** Returns the scope's conditions and the path's. Throws a 404 for a parent that is missing or someone else's. */
  resolve(values: RouteValues, context: RequestContext): MaybePromise<Row[]> {
    if (this.scopes.length === 0 && this.resource.keys.length === 0) return [];
    return this.#conditions(this.resource.keys, this.resource.scopes, values, context);
  }

  /** Throws a 404 for a parent that is missing or someone else's. It checks every parent by default. */
  async checkParents(
    values: RouteValues,
    context: RequestContext,
    keys: readonly ParentKey[] = [...(this.resource.outerKeys ?? []), ...this.resource.keys],
  ): Promise<void> {
    for (const { param, parent } of keys) {
      if (!parent) continue;
      const { model, by } = parent;
      const where = allOf(
        { [by.name]: valueFor(by, param, values) },
        ...(await this.#conditions(parent.keys, parent.scopes, values, context)),
      );
      const rows = values[this.#names.get(repositoryOf(model.target)) ?? ''] as Repository<Row>;
      if (!(await rows.exists(where))) {
        throw new NotFoundError(`${model.name} ${String(values.params[param])} was not found.`);
      }
    }
  }

  async #conditions(
    keys: readonly PathKey[],
    scopes: readonly Scope[],
    values: RouteValues,
    context: RequestContext,
  ): Promise<Row[]> {
    const fromScopes: Row[] = [];
    for (const scope of scopes) fromScopes.push(await this.#where(scope, values, context));
    await this.checkParents(values, context, keys);
    return [...fromScopes, pathConditions(keys, values)];
  }

  async #where(scope: Scope, values: RouteValues, context: RequestContext): Promise<Row> {
    const where: unknown = await applyScope(scope, values[this.#names.get(scope) ?? ''], context);
    // Missing conditions or an undefined value would let a request with no caller through to every row, or create rows with no owner.
    if (isRecord(where) && !Object.values(where).includes(undefined)) return where;
    const fault = isRecord(where) ? 'an undefined value' : 'no conditions';
    throw new TenonError(
      'TENON_INVALID_QUERY',
      `The scope of ${this.resource.target.name} gave ${fault}.`,
      'Return conditions with real values, {} for every row, or throw an UnauthorizedError.',
    );
  }
}

/** A resource's row scope, for a route that is not one of CRUD's. The route must inject `tokens`. */
export interface ResourceScope {
  readonly model: Class | undefined;
  readonly tokens: Readonly<Record<string, InjectionToken>>;
  /** Throws a 404 for a parent in the path that is missing or someone else's. */
  readonly checkParents: (values: RouteValues, context: RequestContext) => Promise<void>;
  /** Checks the parents, and resolves to the conditions on the model's rows. */
  readonly where: (values: RouteValues, context: RequestContext) => Promise<Row>;
}

/** Returns undefined for a resource whose rows nothing limits. */
export function resourceScopeOf(limits: RowLimits): ResourceScope | undefined {
  const resolver = new ScopeResolver(limits);
  const model = limits.model?.target;
  if (resolver.scopes.length > 0) {
    return {
      model,
      tokens: resolver.tokens,
      checkParents: (values, context) => resolver.checkParents(values, context),
      async where(values, context) {
        await resolver.checkParents(values, context, limits.outerKeys ?? []);
        return allOf(...(await resolver.resolve(values, context)));
      },
    };
  }
  if (limits.keys.length === 0) return undefined;
  // With no scope, it is for the route to say whether a parent must exist.
  return {
    model,
    tokens: {},
    checkParents: () => Promise.resolve(),
    where: (values) => Promise.resolve(pathConditions(limits.keys, values)),
  };
}
