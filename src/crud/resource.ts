import {
  isClass,
  lineage,
  suggest,
  type Class,
  type Logger,
  type ProblemList,
} from '../core/index.js';
import { resourceMetadata } from '../http/index.js';
import { isColumn, type ModelDescription, type Models, type Property } from '../model/index.js';
import {
  crudOptionsOf,
  declaresAccess,
  modelOf,
  paramsOf,
  parentsOf,
  pathOwners,
  scopesOf,
  unrelatedOwners,
  type PathOwner,
} from './nesting.js';
import { CRUD_OPTIONS, type CrudOptions, type Scope } from './options.js';
import { parentField } from './parent-field.js';

/** A path parameter that holds the value of a field. */
export interface PathKey {
  readonly param: string;
  readonly field: Property;
  /** The row that the field refers to, which must exist. */
  readonly parent: Parent | undefined;
}

/** A row that a nested resource is under. */
export interface Parent {
  readonly model: ModelDescription;
  /** The field that the parameter must equal. */
  readonly by: Property;
  /** Parameters further up the path, which must match this row's fields. */
  readonly keys: readonly PathKey[];
  /** The scopes of the resources that serve this row further up the path. */
  readonly scopes: readonly Scope[];
}

/** What limits the rows that a resource's routes can reach. */
export interface RowLimits {
  readonly target: Class;
  readonly model: ModelDescription | undefined;
  /** The resource's own scope, and those that it inherits. */
  readonly scopes: readonly Scope[];
  readonly keys: readonly PathKey[];
  /** Scoped rows in the path that no field of the model refers to. */
  readonly outerKeys?: readonly Pick<PathKey, 'param' | 'parent'>[];
}

/** A resource with `crud`, whose options have been checked. */
export interface CrudResource extends RowLimits {
  readonly model: ModelDescription;
  readonly output: ModelDescription;
  readonly id: Property;
  readonly options: CrudOptions;
}

const idOf = ({ properties }: ModelDescription): Property | undefined =>
  properties.find(({ spec }) => spec.role === 'id');

export const allKeys = (keys: readonly PathKey[]): PathKey[] =>
  keys.flatMap((key) => [key, ...allKeys(key.parent?.keys ?? [])]);

const hasKeyFor = (param: string, keys: readonly PathKey[]): boolean =>
  allKeys(keys).some((key) => key.param === param);

/** What a resource stands under, itself and through its base classes. */
interface Ancestry {
  readonly resources: readonly Class[];
  readonly owners: readonly PathOwner[];
}

function ancestryOf(target: Class, components: readonly Class[]): Ancestry {
  const classes = lineage(target).filter(resourceMetadata);
  const owners = classes.flatMap((ancestor) => pathOwners(ancestor, components));
  return {
    owners,
    resources: [...classes.flatMap(parentsOf), ...owners.map(({ resource }) => resource)],
  };
}

/** Lists what `input` and `output` name. An option that is set to undefined is listed, to be reported. */
function namedModels(options: CrudOptions): unknown[] {
  const { input, output } = options;
  const outputs = 'output' in options ? [output] : [];
  if (typeof input === 'object') return [...outputs, ...Object.values(input)];
  return 'input' in options ? [...outputs, input] : outputs;
}

/** Merges the `params` options that some resources have for a model. The first resource wins. */
function mergedParams(resources: readonly Class[], model: Class): CrudOptions['params'] {
  const params: Record<string, string> = {};
  const nearestFirst = resources.flatMap((resource) => crudOptionsOf(resource, model));
  for (const options of nearestFirst.toReversed()) Object.assign(params, options.params);
  return params;
}

/** Reads the options of resource classes, and reports what is wrong with them. */
export class ResourceReader {
  constructor(
    private readonly components: readonly Class[],
    private readonly defaults: CrudOptions,
    private readonly models: Models,
    private readonly problems: ProblemList,
    private readonly logger: Logger,
  ) {}

  /** Returns undefined for a resource without `crud`, or with a `crud` that cannot be used. */
  read(target: Class): CrudResource | undefined {
    const { model: stored, crud } = resourceMetadata(target)?.options ?? {};
    if (!crud) return undefined;
    const refuse = (predicate: string, fix: string): undefined => {
      this.problems.at({ class: target.name }, 'TENON_INVALID_CRUD', predicate, fix);
    };
    const options: CrudOptions = { ...this.defaults, ...(crud === true ? {} : crud) };
    if (!isClass(stored) || !namedModels(options).every(isClass)) {
      return refuse(
        'has "crud", but its "model", "input" or "output" is no class.',
        'Name a model class, and not a schema. An undefined one often comes from an import cycle.',
      );
    }
    if ('scope' in options && !options.scope) {
      return refuse('has a "scope" that is undefined.', 'That often comes from an import cycle.');
    }
    this.problems.checkOptions({ class: target.name, member: 'crud' }, options, CRUD_OPTIONS);
    const model = this.models.describe(stored);
    const id = idOf(model);
    if (!id) {
      return refuse(
        `has "crud", but ${stored.name} has no primary key.`,
        'Add "@Field.id() id!: number" to the model.',
      );
    }
    const params = paramsOf(target);
    const keys = this.#keys(model, params, options, ancestryOf(target, this.components));
    const guarded = unrelatedOwners(target, this.components).find(
      (other) => resourceMetadata(other)?.options.model && declaresAccess(other),
    );
    if (guarded) {
      refuse(
        `is under the path of ${guarded.name}, but does not inherit its guards or auth.`,
        `Nest it with parent: ${guarded.name}, or give it its own, such as auth: false.`,
      );
    }
    for (const param of params.filter((name) => !hasKeyFor(name, keys))) {
      const fields = model.properties.filter(isColumn).map(({ name }) => name);
      refuse(
        `has :${param} in its path, which is no field of ${model.name} or of a parent, and so would not limit its rows.`,
        `Name it after a field, or map it with params: { ${param}: 'field' }. ${suggest(param, fields)}`,
      );
    }
    return {
      target,
      model,
      output: options.output ? this.models.describe(options.output) : model,
      id,
      options,
      scopes: scopesOf(target, stored),
      keys,
    };
  }

  /** Works out what limits the rows of any resource, with `crud` or without. */
  readLimits(target: Class): RowLimits {
    const params = paramsOf(target);
    const ancestry = ancestryOf(target, this.components);
    const sameRows = parentsOf(target).filter(
      (parent) => paramsOf(parent).length === params.length,
    );
    const stored = [target, ...sameRows].map(modelOf).find(isClass);
    const model = stored && this.models.describe(stored);
    const options = { params: stored && mergedParams([target, ...sameRows], stored) };
    const keys = model ? this.#keys(model, params, options, ancestry) : [];
    const outerKeys = params.flatMap((param, index) =>
      hasKeyFor(param, keys)
        ? []
        : { param, parent: this.#parent(undefined, params.slice(0, index + 1), options, ancestry) },
    );
    return { target, model, scopes: stored ? scopesOf(target, stored) : [], keys, outerKeys };
  }

  /** A parameter further up the path is also looked for in each parent, so `/users/1/orders/2` needs order 2 to be user 1's. */
  #keys(
    model: ModelDescription,
    params: readonly string[],
    options: CrudOptions,
    ancestry: Ancestry,
  ): PathKey[] {
    return params.flatMap((param, index) => {
      const name = options.params?.[param] ?? param;
      const field = model.properties.find(
        (property) =>
          property.name === name && isColumn(property) && property.spec.role === undefined,
      );
      if (!field) return [];
      return {
        param,
        field,
        parent: this.#parent(field, params.slice(0, index + 1), options, ancestry),
      };
    });
  }

  /**
   * Describes the row that the last of `params` names. Its model is the one that the field's foreign
   * key refers to, or else that of a scoped resource further up the path.
   */
  #parent(
    field: Property | undefined,
    params: readonly string[],
    options: CrudOptions,
    ancestry: Ancestry,
  ): Parent | undefined {
    const param = params.at(-1) ?? '';
    const scoped = ancestry.owners.flatMap((owner) => {
      const model = modelOf(owner.resource);
      return owner.param === param && isClass(model) && scopesOf(owner.resource, model).length > 0
        ? model
        : [];
    });
    const referred = field?.spec.options.references?.();
    const target = [referred, ...scoped].find(isClass);
    if (!target) return undefined;
    const model = this.models.describe(target);
    const by = referred ? idOf(model) : parentField(model, field?.name ?? param, field?.spec.kind);
    if (!by) {
      this.logger.warn(
        `The scope of ${model.name} does not cover the routes under :${param}, because nothing says which field of ${model.name} that is. ` +
          `Name the parameter and its field after one, as "orgSlug" is named after "slug", or give the nested resource its own scope`,
      );
      return undefined;
    }
    return {
      model,
      by,
      keys: this.#keys(model, params.slice(0, -1), options, ancestry),
      scopes: [...new Set(ancestry.resources.flatMap((other) => scopesOf(other, target)))],
    };
  }
}
