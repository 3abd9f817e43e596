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
  /** Those of the resources that serve it further up. */
  readonly scopes: readonly Scope[];
}

/** What limits the rows that a resource's routes can reach. */
export interface RowLimits {
  readonly target: Class;
  readonly model: ModelDescription | undefined;
  /** Its own scope, and those that it inherits. */
  readonly scopes: readonly Scope[];
  readonly keys: readonly PathKey[];
  /** Scoped rows in the path that no field of the model refers to. */
  readonly outerKeys?: readonly Pick<PathKey, 'param' | 'parent'>[];
}

/** A resource with `crud`, checked. */
export interface CrudResource extends RowLimits {
  readonly model: ModelDescription;
  readonly output: ModelDescription;
  readonly id: Property;
  readonly options: CrudOptions;
}

export const idOf = ({ properties }: ModelDescription): Property | undefined =>
  properties.find(({ spec }) => spec.role === 'id');

export const allKeys = (keys: readonly PathKey[]): PathKey[] =>
  keys.flatMap((key) => [key, ...allKeys(key.parent?.keys ?? [])]);

/** What a resource stands under, itself and through its base classes. */
interface Above {
  readonly resources: readonly Class[];
  readonly owners: readonly PathOwner[];
}

function aboveOf(target: Class, components: readonly Class[]): Above {
  const classes = lineage(target).filter(resourceMetadata);
  const owners = classes.flatMap((each) => pathOwners(each, components));
  return {
    owners,
    resources: [...classes.flatMap(parentsOf), ...owners.map(({ resource }) => resource)],
  };
}

export class ResourceReader {
  constructor(
    private readonly components: readonly Class[],
    private readonly defaults: CrudOptions,
    private readonly models: Models,
    private readonly problems: ProblemList,
    private readonly logger: Logger,
  ) {}

  read(target: Class): CrudResource | undefined {
    const { model: stored, crud } = resourceMetadata(target)?.options ?? {};
    if (!crud) return undefined;
    const refuse = (predicate: string, fix: string): undefined => {
      this.problems.at({ class: target.name }, 'TENON_INVALID_CRUD', predicate, fix);
    };
    const options: CrudOptions = { ...this.defaults, ...(crud === true ? {} : crud) };
    const { input, output } = options;
    const named = [
      stored,
      ...('output' in options ? [output] : []),
      ...(typeof input === 'object' ? Object.values(input) : 'input' in options ? [input] : []),
    ];
    if (!isClass(stored) || !named.every(isClass)) {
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
    const keys = this.#keys(model, params, options, aboveOf(target, this.components));
    const guarded = unrelatedOwners(target, this.components).find(
      (other) => resourceMetadata(other)?.options.model && declaresAccess(other),
    );
    if (guarded) {
      refuse(
        `is under the path of ${guarded.name}, but does not inherit its guards or auth.`,
        `Nest it with parent: ${guarded.name}, or give it its own, such as auth: false.`,
      );
    }
    for (const param of params.filter((name) => !allKeys(keys).some((key) => key.param === name))) {
      const fields = model.properties.filter(isColumn).map(({ name }) => name);
      refuse(
        `has :${param} in its path, which is no field of ${model.name} or of a parent, and so would not limit its rows.`,
        `Name it after a field, or map it with params: { ${param}: 'field' }. ${suggest(param, fields)}`,
      );
    }
    return {
      target,
      model,
      output: output ? this.models.describe(output) : model,
      id,
      options,
      scopes: scopesOf(target, stored),
      keys,
    };
  }

  /** For the routes of any resource, with `crud` or without. */
  readLimits(target: Class): RowLimits {
    const params = paramsOf(target);
    const above = aboveOf(target, this.components);
    const sameRows = parentsOf(target).filter(
      (parent) => paramsOf(parent).length === params.length,
    );
    const stored = [target, ...sameRows].map(modelOf).find(isClass);
    const model = stored && this.models.describe(stored);
    const options: CrudOptions = {
      params: Object.assign(
        {},
        ...[target, ...sameRows]
          .flatMap((each) => (stored ? crudOptionsOf(each, stored) : []))
          .map((each) => each.params)
          .reverse(),
      ) as CrudOptions['params'],
    };
    const keys = model ? this.#keys(model, params, options, above) : [];
    const outerKeys = params.flatMap((param, index) =>
      allKeys(keys).some((key) => key.param === param)
        ? []
        : { param, parent: this.#parent(undefined, params.slice(0, index + 1), options, above) },
    );
    return { target, model, scopes: stored ? scopesOf(target, stored) : [], keys, outerKeys };
  }

  /** A parameter further up the path is also looked for in each parent, so `/users/1/orders/2` needs order 2 to be user 1's. */
  #keys(
    model: ModelDescription,
    params: readonly string[],
    options: CrudOptions,
    above: Above,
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
        parent: this.#parent(field, params.slice(0, index + 1), options, above),
      };
    });
  }

  /** The row that the last of `params` names: by the field's foreign key, or else as one of a scoped resource further up the path. */
  #parent(
    field: Property | undefined,
    params: readonly string[],
    options: CrudOptions,
    above: Above,
  ): Parent | undefined {
    const param = params.at(-1) ?? '';
    const scoped = above.owners.flatMap((owner) => {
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
      keys: this.#keys(model, params.slice(0, -1), options, above),
      scopes: [...new Set(above.resources.flatMap((other) => scopesOf(other, target)))],
    };
  }
}
