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
import { inputKey, isColumn, isRequiredInput, type Models } from '../model/index.js';
import { chosenOperations } from './chosen-operations.js';
import { Idempotency } from './idempotency.js';
import { declaredRoutes, inheritedLevels, signatureOf } from './inherited-operations.js';
import { inputsOf } from './inputs.js';
import { protectionsAbove } from './nesting.js';
import { crudOperations } from './operations.js';
import type { CrudOperation, CrudOptions } from './options.js';
import { ResourceReader, type CrudResource } from './resource.js';
import { resourceScopeOf, type ResourceScope } from './row-scope.js';

export interface CrudModule extends Module {
  readonly intercept: Interceptor;
  readonly inheritedLevels: InheritedLevels;
  readonly scopeOf: (resource: Class, components: readonly Class[]) => ResourceScope | undefined;
}

/** The repository methods that each operation calls, and those that a scope adds. */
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
const SCOPE_METHODS = ['findBy', 'exists', 'get'];

function wantsCreate({ options: { operations = {} } }: CrudResource): boolean {
  return Array.isArray(operations)
    ? operations.includes('create')
    : (operations as { create?: unknown }).create !== false;
}

/** What would make an operation fail on every request. */
function checkOperations(
  resource: CrudResource,
  names: readonly CrudOperation[],
  components: readonly Class[],
  models: Models,
  problems: ProblemList,
): void {
  const { target, model, scopes, keys } = resource;
  const refuse = (predicate: string, fix: string): void =>
    problems.at({ class: target.name }, 'TENON_INVALID_CRUD', predicate, fix);
  const custom = components.find((other) => repositoryMetadata(other)?.model === model.target);
  if (custom && !(custom.prototype instanceof RepositoryBuilder)) {
    const needed = [
      ...names.flatMap((name) => METHODS[name]),
      ...(scopes.length > 0 || keys.length > 0 ? SCOPE_METHODS : []),
    ];
    // A method can also be a property, which only the source of the class shows before there is an instance.
    const missing = [...new Set(needed)].filter(
      (method) =>
        !(method in custom.prototype) && !new RegExp(`\\b${method}\\s*=`).test(custom.toString()),
    );
    if (missing.length > 0) {
      refuse(
        `needs ${custom.name} to have ${missing.join(', ')}.`,
        'Add them, or choose fewer "operations".',
      );
    }
  }
  if (custom || scopes.length > 0 || !names.includes('create')) return;
  const sent = models
    .describe(inputsOf(resource, models).create)
    .properties.filter((property) => inputKey(property, 'create') !== undefined);
  const given = [...sent, ...keys.map(({ field }) => field)].map(({ name }) => name);
  const unreachable = model.properties.find(
    (property) => isColumn(property) && isRequiredInput(property) && !given.includes(property.name),
  );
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
    const operations = crudOperations(resource, models, database);
    const ownCreate = declared.get('POST /');
    if (
      database !== undefined &&
      ownCreate &&
      ownCreate.idempotent === undefined &&
      wantsCreate(resource)
    ) {
      logger.warn(
        `${resource.target.name} declares POST / itself, so that route ignores Idempotency-Key, and a repeated request creates a second row. ` +
          'Give the route "idempotent: true" to honour the key, or "idempotent: false" to accept that',
      );
    }
    const chosen = chosenOperations(
      resource,
      (name) => declared.has(signatureOf(operations[name].method, operations[name].path)),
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
    return chosen.map(([name, own]) => ({
      ...operations[name].declare(own),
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
      const named = components
        .map((target) => resourceMetadata(target)?.options.model)
        .filter(isClass);
      const resources = components.flatMap((target) => reader.read(target) ?? []);
      app.add({
        components: named,
        routes: resources.flatMap((resource) => routesFor(resource, components, app.routes)),
      });
    },
    inheritedLevels: (target, route) => inheritedLevels(target, route, otherRoutes),
    scopeOf: (target, components) =>
      resourceScopeOf(
        new ResourceReader(components, defaults, models, problems, logger).readLimits(target),
      ),
    provide: (token) => idempotency.provide(token),
    intercept: ({ options: { idempotent } }) =>
      idempotent ? idempotency.interception(idempotent === true ? {} : idempotent) : undefined,
  };
}
