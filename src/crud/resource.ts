import { isClass, lineage, suggest, type Class, type ProblemList } from '../core/index.js';
import { resourceMetadata } from '../http/index.js';
import { isColumn, type ModelDescription, type Models, type Property } from '../model/index.js';
import {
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
  readonly by: string;
  /** Parameters further up the path, which must match this row's fields. */
  readonly keys: readonly PathKey[];
  /** Those of the resources that serve it further up. */
  readonly scopes: readonly Scope[];
}

/** A resource with `crud`, checked. */
export interface CrudResource {
  readonly target: Class;
  readonly model: ModelDescription;
  readonly output: ModelDescription;
  readonly id: Property;
  readonly options: CrudOptions;
  /** Its own scope, and those that it inherits. */
  readonly scopes: readonly Scope[];
  readonly keys: readonly PathKey[];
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

/** A parameter holds the parent's id, unless it is of another type and the parent has a field of its name. */
function parentField(parent: ModelDescription, field: Property, param: string): string {
  const id = idOf(parent);
  const namesake = parent.properties.find(
    (other) => isColumn(other) && [param, field.name].includes(other.name),
  );
  return (id?.spec.kind === field.spec.kind ? id : (namesake ?? id))?.name ?? 'id';
}

export class ResourceReader {
  constructor(
    private readonly components: readonly Class[],
    private readonly defaults: CrudOptions,
    private readonly models: Models,
    private readonly problems: ProblemList,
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
    if (!isClass(stored) || !named.every(isClass))
      return refuse(
        'has "crud", but its "model", "input" or "output" is no class.',
        'Name a model class, and not a schema. An undefined one often comes from an import cycle.',
      );
    if ('scope' in options && !options.scope)
      return refuse('has a "scope" that is undefined.', 'That often comes from an import cycle.');
    this.problems.checkOptions({ class: target.name, member: 'crud' }, options, CRUD_OPTIONS);
    const model = this.models.describe(stored);
    const id = idOf(model);
    if (!id)
      return refuse(
        `has "crud", but ${stored.name} has no primary key.`,
        'Add "@Field.id() id!: number" to the model.',
      );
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
      const parent = this.#parentModel(field, param, above);
      return {
        param,
        field,
        parent: parent && {
          model: parent,
          by: parentField(parent, field, param),
          keys: this.#keys(parent, params.slice(0, index), options, above),
          scopes: [...new Set(above.resources.flatMap((other) => scopesOf(other, parent.target)))],
        },
      };
    });
  }

  /** The model that the field refers to. Without a foreign key, it is that of a scoped resource further up the path. */
  #parentModel(field: Property, param: string, { owners }: Above): ModelDescription | undefined {
    const scoped = owners.flatMap((owner) => {
      const model = modelOf(owner.resource);
      return owner.param === param && isClass(model) && scopesOf(owner.resource, model).length > 0
        ? model
        : [];
    });
    const model = [field.spec.options.references?.(), ...scoped].find(isClass);
    return model && this.models.describe(model);
  }
}
