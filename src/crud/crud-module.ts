import {
  isClass,
  type Class,
  type Logger,
  type Module,
  type ProblemList,
  type RouteDeclaration,
} from '../core/index.js';
import { RepositoryBuilder, repositoryMetadata, type DataModule } from '../data/index.js';
import { resourceMetadata, type InheritedLevels, type Interceptor } from '../http/index.js';
import { inputKey, isColumn, isRequiredInput, type Models, type Property } from '../model/index.js';
import { chosenOperations } from './chosen-operations.js';
import { Idempotency } from './idempotency.js';
import { declaredRoutes, inheritedLevels, routeSignature } from './inherited-operations.js';
import { inputsOf } from './inputs.js';
import { protectionsAbove } from './nesting.js';
import { crudOperations, ENDPOINTS } from './operations.js';
import type { CrudOperation, CrudOptions } from './options.js';
import { ResourceReader, type CrudResource } from './resource.js';
import { resourceScopeOf, type ResourceScope } from './row-scope.js';

export interface CrudModule extends Module {
  readonly intercept: Interceptor;
  readonly inheritedLevels: InheritedLevels;
  readonly scopeOf: (resource: Class, components: readonly Class[]) => ResourceScope | undefined;
}

/** The repository methods that each operation calls. */
const METHODS: Record<CrudOperation, readonly string[]> = {
  create: ['create'],
  list: ['page'],
  get: ['get'],
  replace: ['update', 'get'],
  patch: ['update', 'get'],
  delete: ['delete', 'get'],
  replaceAll: ['list', 'delete', 'create', 'update'],
  patchAll: ['update'],
  deleteAll: ['list', 'delete'],
};
/** The repository methods that a scope, or a parameter of the resource's path, needs too. */
const SCOPE_METHODS = ['findBy', 'exists', 'get'];

function wantsCreate({ options: { operations = {} } }: CrudResource): boolean {
  return Array.isArray(operations)
    ? operations.includes('create')
    : (operations as { create?: unknown }).create !== false;
}

/** A method can also be a property, which only the source of the class shows before there is an instance. */
const hasMethod = (target: Class, method: string): boolean =>
  method in target.prototype || new RegExp(`\\b${method}\\s*=`).test(target.toString());

/** Lists the methods that the operations call, and that a repository written from scratch lacks. */
function missingMethods(
  repository: Class,
  { scopes, keys }: CrudResource,
  names: readonly CrudOperation[],
): string[] {
  if (repository.prototype instanceof RepositoryBuilder) return [];
  const needed = new Set([
    ...names.flatMap((name) => METHODS[name]),
    ...(scopes.length > 0 || keys.length > 0 ? SCOPE_METHODS : []),
  ]);
  return [...needed].filter((method) => !hasMethod(repository, method));
}

/** Finds a required column that neither the body of a create nor its path can fill. */
function unreachableField(resource: CrudResource, models: Models): Property | undefined {
  const inBody = models
    .describe(inputsOf(resource, models).create)
    .properties.filter((property) => inputKey(property, 'create') !== undefined);
  const inPath = resource.keys.map(({ field }) => field);
  const filled = [...inBody, ...inPath].map(({ name }) => name);
  return resource.model.properties.find(
    (property) =>
      isColumn(property) && isRequiredInput(property) && !filled.includes(property.name),
  );
}

/** Reports what would make an operation fail on every request. */
function checkOperations(
  resource: CrudResource,
  names: readonly CrudOperation[],
  components: readonly Class[],
  models: Models,
  problems: ProblemList,
): void {
  const { target, model, scopes } = resource;
  const refuse = (predicate: string, fix: string): void =>
    problems.at({ class: target.name }, 'TENON_INVALID_CRUD', predicate, fix);
  const custom = components.find((other) => repositoryMetadata(other)?.model === model.target);
  if (custom) {
    const missing = missingMethods(custom, resource, names);
    if (missing.length > 0) {
      refuse(
        `needs ${custom.name} to have ${missing.join(', ')}.`,
        'Add them, or choose fewer "operations".',
      );
    }
  }
  if (custom || scopes.length > 0 || !names.includes('create')) return;
  const unreachable = unreachableField(resource, models);
  if (unreachable) {
    refuse(
      `cannot create a ${model.name}: "${unreachable.name}" is required, but clients may not send it.`,
      'Give the field a "default" or "generate", set it in a "scope" or a @RepositoryFor class, or declare POST / yourself.',
    );
  }
}

/** Adds the CRUD routes that a resource does not declare itself. */
export function crudModule(
  defaults: CrudOptions,
  data: DataModule,
  models: Models,
  problems: ProblemList,
  logger: Logger,
): CrudModule {
  const idempotency = new Idempotency();
  /** The routes that are not CRUD's own. */
  let otherRoutes: readonly RouteDeclaration[] = [];

  const routesFor = (
    resource: CrudResource,
    components: readonly Class[],
    routes: readonly RouteDeclaration[],
  ): RouteDeclaration[] => {
    const declared = declaredRoutes(resource.target, routes);
    const database = data.databaseOf(resource.model.target);
    const routeFor = crudOperations(resource, models, database);
    const declaredCreate = declared.get('POST /');
    const ignoresKeys = declaredCreate !== undefined && declaredCreate.idempotent === undefined;
    if (database !== undefined && ignoresKeys && wantsCreate(resource)) {
      logger.warn(
        `${resource.target.name} declares POST / itself, so that route ignores Idempotency-Key, and a repeated request creates a second row. ` +
          'Give the route "idempotent: true" to honour the key, or "idempotent: false" to accept that',
      );
    }
    const chosen = chosenOperations(
      resource,
      (name) => declared.has(routeSignature(ENDPOINTS[name].method, ENDPOINTS[name].path)),
      problems,
    );
    checkOperations(
      resource,
      chosen.map(([name]) => name),
      components,
      models,
      problems,
    );
    const outside = protectionsAbove(resource.target, components);
    return chosen.map(([name, routeOptions]) => ({
      ...routeFor(name, routeOptions),
      kept: { outside },
    }));
  };

  return {
    name: 'crud',
    routeOptions: ['model', 'crud', 'idempotent'],
    setup(app) {
      const { components } = app;
      otherRoutes = [...app.routes];
      const reader = new ResourceReader(components, defaults, models, problems, logger);
      const servedModels = components
        .map((target) => resourceMetadata(target)?.options.model)
        .filter(isClass);
      const resources = components.flatMap((target) => reader.read(target) ?? []);
      app.add({
        components: servedModels,
        routes: resources.flatMap((resource) => routesFor(resource, components, app.routes)),
      });
    },
    inheritedLevels: (target, route) => inheritedLevels(target, route, otherRoutes),
    scopeOf: (target, components) =>
      resourceScopeOf(
        new ResourceReader(components, defaults, models, problems, logger).readLimits(target),
      ),
    provide: (token) => idempotency.provide(token),
    intercept({ options: { idempotent } }) {
      if (!idempotent) return undefined;
      return idempotency.interception(idempotent === true ? {} : idempotent);
    },
  };
}
