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
export type Supplies = { readonly params: Row } & Readonly<Record<string, unknown>>;

/** Conditions that must all hold, kept flat where they can be, for repositories that are not Tenon's. */
export function allOf(...groups: readonly Row[]): Row {
  const given = groups.filter((group) => Object.keys(group).length > 0);
  if (given.length < 2) return given[0] ?? {};
  const entries = given.flatMap((group) => Object.entries(group));
  return new Set(entries.map(([key]) => key)).size === entries.length
    ? Object.fromEntries(entries)
    : { $and: given };
}

export const isInjected = (scope: Scope): scope is InjectionToken<RowScope> => isToken(scope);

/** `instance` is that of a scope that is injected. */
export function applyScope(scope: Scope, instance: unknown, context: RequestContext): unknown {
  return isInjected(scope) ? (instance as RowScope).where(context) : scope(context);
}

type ParentKey = Pick<PathKey, 'param' | 'parent'>;

const parentsIn = (keys: readonly ParentKey[]): Parent[] =>
  keys.flatMap(({ parent }) => (parent ? [parent, ...parentsIn(parent.keys)] : []));

/** A route that does not declare a parameter's type leaves it as text. */
const valueFor = ({ spec }: Property, param: string, { params }: Supplies): unknown =>
  fromText(spec)(params[param]);

const pathConditions = (keys: readonly PathKey[], supplies: Supplies): Row =>
  Object.fromEntries(
    keys.map(({ param, field }) => [field.name, valueFor(field, param, supplies)]),
  );

/** Works out, for each request, the conditions that a resource's path and `scope` put on its rows. */
export class ScopeResolver {
  /** What its routes must inject. */
  readonly tokens: Record<string, InjectionToken> = {};
  /** Its own and its parents'. */
  readonly scopes: readonly Scope[];
  readonly #names = new Map<unknown, string>();

  constructor(private readonly resource: RowLimits) {
    const parents = parentsIn([...resource.keys, ...(resource.outerKeys ?? [])]);
    this.scopes = [...resource.scopes, ...parents.flatMap(({ scopes }) => scopes)];
    for (const token of new Set<InjectionToken>([
      ...this.scopes.filter(isInjected),
      ...parents.map(({ model }) => repositoryOf(model.target)),
    ])) {
      const name = `scope${this.#names.size}`;
      this.#names.set(token, name);
      this.tokens[name] = token;
    }
  }

  /** The scope's conditions and the path's. Throws a 404 for a parent that is missing or someone else's. */
  resolve(supplies: Supplies, context: RequestContext): MaybePromise<Row[]> {
    if (this.scopes.length === 0 && this.resource.keys.length === 0) return [];
    return this.#conditions(this.resource.keys, this.resource.scopes, supplies, context);
  }

  /** `keys` are all of the resource's by default. */
  async checkParents(
    supplies: Supplies,
    context: RequestContext,
    keys: readonly ParentKey[] = [...(this.resource.outerKeys ?? []), ...this.resource.keys],
  ): Promise<void> {
    for (const { param, parent } of keys) {
      if (!parent) continue;
      const { model, by } = parent;
      const where = allOf(
        { [by.name]: valueFor(by, param, supplies) },
        ...(await this.#conditions(parent.keys, parent.scopes, supplies, context)),
      );
      const rows = supplies[this.#names.get(repositoryOf(model.target)) ?? ''] as Repository<Row>;
      if (!(await rows.exists(where))) {
        throw new NotFoundError(`${model.name} ${String(supplies.params[param])} was not found.`);
      }
    }
  }

  async #conditions(
    keys: readonly PathKey[],
    scopes: readonly Scope[],
    supplies: Supplies,
    context: RequestContext,
  ): Promise<Row[]> {
    const own: Row[] = [];
    for (const scope of scopes) own.push(await this.#where(scope, supplies, context));
    await this.checkParents(supplies, context, keys);
    return [...own, pathConditions(keys, supplies)];
  }

  async #where(scope: Scope, supplies: Supplies, context: RequestContext): Promise<Row> {
    const where: unknown = await applyScope(scope, supplies[this.#names.get(scope) ?? ''], context);
    // Either would otherwise let a request with no caller through to every row, or create rows with no owner.
    if (isRecord(where) && !Object.values(where).includes(undefined)) return where;
    const message = `The scope of ${this.resource.target.name} gave ${isRecord(where) ? 'an undefined value' : 'no conditions'}.`;
    throw new TenonError(
      'TENON_INVALID_QUERY',
      message,
      'Return conditions with real values, {} for every row, or throw an UnauthorizedError.',
    );
  }
}

/** A resource's row scope, for a route that is not one of CRUD's. The route must inject `tokens`. */
export interface ResourceScope {
  readonly model: Class | undefined;
  readonly tokens: Readonly<Record<string, InjectionToken>>;
  /** Throws a 404 for a parent in the path that is missing or someone else's. */
  readonly checkParents: (supplies: Supplies, context: RequestContext) => Promise<void>;
  /** Does the same, and resolves to the conditions on the model's rows. */
  readonly where: (supplies: Supplies, context: RequestContext) => Promise<Row>;
}

/** Undefined for a resource whose rows nothing limits. */
export function resourceScopeOf(limits: RowLimits): ResourceScope | undefined {
  const resolver = new ScopeResolver(limits);
  const model = limits.model?.target;
  if (resolver.scopes.length > 0) {
    return {
      model,
      tokens: resolver.tokens,
      checkParents: (supplies, context) => resolver.checkParents(supplies, context),
      async where(supplies, context) {
        await resolver.checkParents(supplies, context, limits.outerKeys ?? []);
        return allOf(...(await resolver.resolve(supplies, context)));
      },
    };
  }
  // With no scope, it is for the route to say whether a parent must exist.
  return limits.keys.length === 0
    ? undefined
    : {
        model,
        tokens: {},
        checkParents: () => Promise.resolve(),
        where: (supplies) => Promise.resolve(pathConditions(limits.keys, supplies)),
      };
}
