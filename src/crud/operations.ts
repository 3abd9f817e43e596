import { andThen, type RouteDeclaration } from '../core/index.js';
import {
  repositoryOf,
  unitOfWorkOf,
  type Id,
  type Repository,
  type Row,
  type UnitOfWork,
} from '../data/index.js';
import {
  resourceName,
  Route,
  type FunctionRouteOptions,
  type RequestContext,
  type RouteOptions,
} from '../http/index.js';
import { defineField, type AnyField, type Models, type Property } from '../model/index.js';
import { EntityTags } from './entity-tags.js';
import { inputsOf } from './inputs.js';
import { HANDLERS, type Call, type OperationParts } from './operation-handlers.js';
import type { CrudOperation } from './options.js';
import { allKeys, type CrudResource } from './resource.js';
import { ScopeResolver, type RouteValues } from './row-scope.js';
import { ScopedRows } from './scoped-rows.js';

interface Endpoint {
  readonly method: 'get' | 'post' | 'put' | 'patch' | 'delete';
  readonly path: '/' | '/:id';
}

/** Where each operation is served, under the path of its resource. */
export const ENDPOINTS: Record<CrudOperation, Endpoint> = {
  create: { method: 'post', path: '/' },
  list: { method: 'get', path: '/' },
  get: { method: 'get', path: '/:id' },
  replace: { method: 'put', path: '/:id' },
  patch: { method: 'patch', path: '/:id' },
  delete: { method: 'delete', path: '/:id' },
  replaceAll: { method: 'put', path: '/' },
  patchAll: { method: 'patch', path: '/' },
  deleteAll: { method: 'delete', path: '/' },
};

/** The first argument of an operation's route handler. */
interface OperationValues extends RouteValues, Pick<Call, 'body' | 'query'> {
  readonly repository: Repository<Row>;
  readonly unitOfWork?: UnitOfWork;
}

const parameterFor = ({ spec }: Property): AnyField =>
  defineField({ ...spec, role: undefined, options: {} });

/**
 * Returns the function that makes the route of one of a resource's operations. `database` names the
 * database that holds the rows, if one does.
 */
export function crudOperations(
  resource: CrudResource,
  models: Models,
  database: string | undefined,
): (operation: CrudOperation, routeOptions: RouteOptions) => RouteDeclaration {
  const { target, model, output, id, keys } = resource;
  const inputs = inputsOf(resource, models);
  const scope = new ScopeResolver(resource);
  const tags = new EntityTags(
    model,
    output,
    () => models.writers.value({ kind: 'object', target: () => output.target, options: {} }),
    models.writers.any,
  );
  const parts: OperationParts = { resource, models, database, inputs, tags, scopes: scope.scopes };
  const inject = {
    ...scope.tokens,
    repository: repositoryOf(model.target),
    ...(database !== undefined && { unitOfWork: unitOfWorkOf(database) }),
  };
  const parentParams = Object.fromEntries(
    allKeys(keys).map(({ param, field }) => [param, parameterFor(field)]),
  );

  return (operation, routeOptions) => {
    const { method, path } = ENDPOINTS[operation];
    const { summary, options: operationOptions, handle } = HANDLERS[operation](parts);
    const options: FunctionRouteOptions = {
      resource: target,
      name: `${resourceName(target)}.${operation}`,
      summary,
      inject,
      params: path === '/' ? parentParams : { ...parentParams, id: parameterFor(id) },
      ...(keys.length > 0 && { errors: [404] }),
      ...operationOptions,
      ...routeOptions,
    };
    return Route[method](path, options, (values: RouteValues, context: RequestContext) => {
      const { repository, unitOfWork, params, body, query } = values as OperationValues;
      return andThen(scope.resolve(values, context), (conditions) => {
        const rows = new ScopedRows(resource, models, repository, unitOfWork, conditions);
        return handle({ rows, id: params.id as Id, body, query, context });
      });
    });
  };
}
