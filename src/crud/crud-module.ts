import {
  isClass,
  type Class,
  type Module,
  type ProblemList,
  type RouteDeclaration,
} from '../core/index.js';
import {
  isRouteDeclaration,
  joinPaths,
  parsePath,
  resourceMetadata,
  resourcePath,
  routesOf,
} from '../http/index.js';
import { inputKey, isRequiredInput, type Models } from '../model/index.js';
import { crudOperations, type CrudResource } from './operations.js';
import { CRUD_OPTIONS } from './options.js';

function signatureOf(method: string, path: string): string {
  const template = parsePath(joinPaths(path));
  return `${method} ${typeof template === 'string' ? path : template.outline}`;
}

function describeResource(
  target: Class,
  models: Models,
  problems: ProblemList,
): CrudResource | undefined {
  const { model: stored, crud } = resourceMetadata(target)?.options ?? {};
  if (!crud) return undefined;
  const site = { class: target.name };
  const refuse = (predicate: string, fix: string): undefined => {
    problems.at(site, 'TENON_INVALID_CRUD', predicate, fix);
  };
  if (!isClass(stored))
    return refuse(
      'has "crud" but no "model".',
      'Add model: YourModel. An undefined one often comes from an import cycle.',
    );
  const options = crud === true ? {} : crud;
  problems.checkOptions({ ...site, member: 'crud' }, options, CRUD_OPTIONS);
  const model = models.describe(stored);
  const id = model.properties.find(({ spec }) => spec.role === 'id');
  if (!id)
    return refuse(
      `has "crud", but ${stored.name} has no primary key.`,
      'Add "@Field.id() id!: number" to the model.',
    );
  if (/[:{*]/.test(resourcePath(target))) {
    return refuse(
      'has "crud" under a path with parameters, which would not limit its rows.',
      'Write its routes by hand.',
    );
  }
  const unreachable = model.properties.find(
    (property) =>
      !property.inference &&
      isRequiredInput(property) &&
      inputKey(property, 'create') === undefined,
  );
  const createsItself = routesOf(target).some(
    ({ method, path }) => signatureOf(method, path) === 'POST /',
  );
  if (unreachable && !createsItself) {
    refuse(
      `cannot create a ${stored.name}: "${unreachable.name}" is required, but clients may not send it.`,
      'Give the field a "default" or "generate", or declare POST / yourself.',
    );
  }
  return { target, model, id, options };
}

/** Adds the CRUD routes that a resource does not declare itself. */
export function crudModule(models: Models, problems: ProblemList): Module {
  const missingRoutes = (target: Class): RouteDeclaration[] => {
    const resource = describeResource(target, models, problems);
    if (!resource) return [];
    const declared = new Set(routesOf(target).map(({ method, path }) => signatureOf(method, path)));
    return crudOperations(resource).filter(
      (route) =>
        !(
          isRouteDeclaration(route) &&
          'method' in route &&
          declared.has(signatureOf(route.method, route.path))
        ),
    );
  };
  return {
    name: 'crud',
    routeOptions: ['model', 'crud'],
    setup(app) {
      const named = app.components
        .map((target) => resourceMetadata(target)?.options.model)
        .filter(isClass);
      app.add({ components: named, routes: app.components.flatMap(missingRoutes) });
    },
  };
}
