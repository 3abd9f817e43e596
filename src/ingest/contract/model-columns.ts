import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { isClass, messageOf, nearMiss, type Class } from '../../core/index.js';
import { isNested, typeOfField, Types, typeText } from '../../lake/index.js';
import { inputKey, isModel, isRequiredInput, type Models } from '../../model/index.js';
import type { Declared } from './entity-shape.js';
import type { ContractColumn } from './entity.js';
import type { Mistakes } from './mistakes.js';

/**
 * Returns the classes that a contract may name. It is called only if the contract names a model.
 */
export type ModelSource = () => readonly Class[] | Promise<readonly Class[]>;

/**
 * Finds the class for `schema.model`, which is either the name of a class from `modelSource`, or a
 * compiled file and an export, as in `./order.js#Order`.
 */
export async function findModel(
  schema: Declared['schema'],
  folder: string,
  modelSource: ModelSource,
  mistakes: Mistakes,
): Promise<Class | undefined> {
  const [, file, name = ''] = /^(?:(.+)#)?(.*)$/.exec(schema.model ?? '') ?? [];
  let candidates: [string, unknown][];
  try {
    candidates = file
      ? Object.entries((await import(pathToFileURL(resolve(folder, file)).href)) as object)
      : (await modelSource()).map((target) => [target.name, target]);
  } catch (error) {
    const message = `The model "${name}" cannot be loaded: ${messageOf(error)}`;
    return mistakes.at(schema, 'model', message, 'Build the project, and check the path.');
  }
  const models = new Map(candidates.filter(([, value]) => isClass(value) && isModel(value)));
  if (models.has(name)) return models.get(name) as Class;
  const near = nearMiss(name, [...models.keys()]);
  const fix = near
    ? `Did you mean "${near}"?`
    : 'Make it one of the app\'s components, pass it in "models", or write ./file.js#Name.';
  return mistakes.at(schema, 'model', `There is no @Model class "${name}".`, fix);
}

export interface ModelSchema {
  readonly columns: Omit<ContractColumn, 'index' | 'label'>[];
  readonly primaryKey: string[];
  readonly uniqueKeys: (readonly string[])[];
}

/**
 * Derives columns and keys from a model. Fields that the database fills in are left out, and so is
 * the id if the entity declares a primary key without it.
 */
export function modelSchema(
  model: Class,
  models: Models,
  declaredKey: readonly string[] | undefined,
): ModelSchema {
  const { properties, options } = models.describe(model);
  const fields = properties.filter(({ name, spec: { role } }) =>
    role === 'id' ? (declaredKey?.includes(name) ?? true) : role === undefined,
  );
  return {
    columns: fields.map((property) => {
      const { name, spec } = property;
      const key = inputKey(property, 'create');
      const fieldType = /^(object|array|map)$/.test(spec.kind)
        ? Types.string
        : typeOfField(spec, models);
      // The model itself checks the values of an enum, and nested values are JSON text.
      const type = fieldType.kind === 'enum' || isNested(fieldType) ? Types.string : fieldType;
      return {
        declaredName: name,
        name: spec.options.column ?? name,
        selector: key ?? name,
        hasSource: false,
        type,
        typeName: typeText(type),
        isRequired: key !== undefined && isRequiredInput(property) && !spec.options.nullable,
        property,
      };
    }),
    primaryKey: fields.filter(({ spec }) => spec.role === 'id').map(({ name }) => name),
    uniqueKeys: [
      ...fields.filter(({ spec }) => spec.options.unique).map(({ name }) => [name]),
      ...(options.unique ?? []),
    ],
  };
}
