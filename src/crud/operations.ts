import {
  andThen,
  BadRequestError,
  merged,
  type Class,
  type RouteDeclaration,
} from '../core/index.js';
import {
  repositoryOf,
  unitOfWorkOf,
  type Id,
  type ListQuery,
  type Repository,
  type Row,
  type UnitOfWork,
} from '../data/index.js';
import {
  hasBody,
  refuseMissingId,
  resourceName,
  Route,
  type FunctionRouteOptions,
  type RequestContext,
} from '../http/index.js';
import { defineField, Field, type AnyField, type Models, type Property } from '../model/index.js';
import { Bulk, MAX_BULK_ITEMS } from './bulk.js';
import { EntityTags } from './entity-tags.js';
import { inputsOf, withId } from './inputs.js';
import { listingGrammar, profileNames, type ListSelection } from './listing.js';
import type { CrudOperation } from './options.js';
import { allKeys, type CrudResource } from './resource.js';
import { allOf, ScopeResolver, type Supplies } from './row-scope.js';
import { ScopedRows } from './scoped-rows.js';

/** One route of `crud`, before the resource's own choices are applied. */
export interface Operation {
  readonly method: 'get' | 'post' | 'put' | 'patch' | 'delete';
  readonly path: string;
  readonly declare: (own: FunctionRouteOptions) => RouteDeclaration;
}

interface Call {
  readonly rows: ScopedRows;
  readonly id: Id;
  readonly body: Row & Row[];
  readonly query: ListSelection<Row> & { readonly profile?: string };
  readonly context: RequestContext;
}

const parameterFor = ({ spec }: Property): AnyField =>
  defineField({ ...spec, role: undefined, options: {} });
const header = (name: string, description: string): object => ({
  [name]: { description, schema: { type: 'string' } },
});
const condition = (description: string): AnyField => Field.string({ optional: true, description });

const ETAG = header('ETag', 'For If-Match and If-None-Match.');
const CONDITIONAL = {
  headers: { 'If-Match': condition('An ETag. If the row has changed since, the answer is 412.') },
  errors: [404, 409, 412],
};

/** `database` is the name of the one that holds the rows, if one does. */
export function crudOperations(
  resource: CrudResource,
  models: Models,
  database: string | undefined,
): Record<CrudOperation, Operation> {
  const { target, model, output, id, options, keys } = resource;
  const { name } = model;
  const prefix = resourceName(target);
  const returns = output.target;
  const inputs = inputsOf(resource, models);
  const scope = new ScopeResolver(resource);
  const tags = new EntityTags(
    model,
    output,
    () => models.writers.value({ kind: 'object', target: () => returns, options: {} }),
    models.writers.any,
  );
  const profiles = options.profiles ?? {};
  const standing = profiles.default ?? [];
  const inject = {
    ...scope.tokens,
    repository: repositoryOf(model.target),
    ...(database !== undefined && { unitOfWork: unitOfWorkOf(database) }),
  };
  const above = Object.fromEntries(
    allKeys(keys).map(({ param, field }) => [param, parameterFor(field)]),
  );

  const operation = (
    verb: CrudOperation,
    method: Operation['method'],
    path: string,
    summary: string,
    given: () => FunctionRouteOptions,
    handle: (call: Call) => unknown,
  ): Operation => ({
    method,
    path,
    declare(own) {
      const params = path === '/' ? above : { ...above, id: parameterFor(id) };
      const all = {
        resource: target,
        name: `${prefix}.${verb}`,
        summary,
        inject,
        params,
        ...(keys.length > 0 && { errors: [404] }),
        ...given(),
        ...own,
      };
      return Route[method](path, all, (input, context) => {
        const supplies = input as unknown as Supplies &
          Call & { repository: Repository<Row>; unitOfWork?: UnitOfWork };
        const { repository, unitOfWork, params, body, query } = supplies;
        return andThen(scope.resolve(supplies, context), (conditions) => {
          const rows = new ScopedRows(resource, models, repository, unitOfWork, conditions);
          return handle({ rows, id: params.id as Id, body, query, context });
        });
      });
    },
  });

  /** A written row, as a GET would now give it. */
  const answer = async ({ rows, context }: Call, written: Row): Promise<Row> => {
    const row = standing.length > 0 ? await rows.get(written[id.name] as Id, standing) : written;
    context.setHeader('etag', tags.of(row, standing.length > 0));
    return row;
  };
  const precondition = ({ context }: Call): ((row: Row) => void) | undefined =>
    tags.hasConditions(context) ? (row) => tags.check(row, context) : undefined;
  const change = (body: Class): FunctionRouteOptions => ({
    ...CONDITIONAL,
    body,
    returns,
    openapi: { responses: { 200: { headers: ETAG } } },
  });
  const bulk = (item: Class): FunctionRouteOptions => ({
    body: Field.array(item, { maxItems: MAX_BULK_ITEMS }),
    returns: [returns],
    errors: [404, 409],
  });
  const listing = (only?: object): FunctionRouteOptions['query'] =>
    listingGrammar(model.target, returns, { ...options, ...only }) as never;

  return {
    create: operation(
      'create',
      'post',
      '/',
      `Create one ${name}`,
      () => ({
        body: inputs.create,
        returns,
        status: 201,
        errors: keys.length > 0 ? [404, 409] : [409],
        idempotent: database !== undefined && { database, scope: scope.scopes },
        openapi: {
          responses: {
            201: { headers: { ...header('Location', `The path of the new ${name}.`), ...ETAG } },
          },
        },
      }),
      async (call) => {
        const row = await answer(call, await call.rows.create(call.body));
        const { context } = call;
        const collection = context
          .urlFor(context.route?.name ?? '', context.params)
          .replace(/\/$/, '');
        context.setHeader('location', `${collection}/${encodeURIComponent(String(row[id.name]))}`);
        return row;
      },
    ),
    list: operation(
      'list',
      'get',
      '/',
      `List each ${name}`,
      () => ({ query: listing(), returns: [returns], paginate: options.paginate ?? 'page' }),
      ({ rows, query, context }) =>
        rows.repository.page(
          merged(query, context.paging, {
            where: allOf(rows.where, query.where),
          }) as ListQuery<Row>,
        ),
    ),
    get: operation(
      'get',
      'get',
      '/:id',
      `Get one ${name}`,
      () => ({
        query: options.profiles && {
          profile: Field.enum(profileNames(options), {
            optional: true,
            description: 'Which relations to load.',
          }),
        },
        headers: {
          'If-None-Match': condition('An ETag. If nothing has changed since, the answer is 304.'),
        },
        returns,
        errors: [404],
        openapi: { responses: { 200: { headers: ETAG }, 304: { description: 'Not Modified' } } },
      }),
      async ({ rows, id: key, query, context }) => {
        const include = options.profiles ? (profiles[query.profile ?? 'default'] ?? []) : [];
        const row = await rows.get(key, include);
        const tag = tags.of(row, include.length > 0);
        context.setHeader('etag', tag);
        if (tags.isUnchanged(tag, context)) context.status = 304;
        return row;
      },
    ),
    replace: operation(
      'replace',
      'put',
      '/:id',
      `Replace one ${name}`,
      () => change(inputs.replace),
      async (call) =>
        answer(
          call,
          await call.rows.update(call.id, inputs.replacement(call.body), precondition(call)),
        ),
    ),
    patch: operation(
      'patch',
      'patch',
      '/:id',
      `Change one ${name}`,
      () => change(inputs.patch),
      async (call) => answer(call, await call.rows.update(call.id, call.body, precondition(call))),
    ),
    delete: operation(
      'delete',
      'delete',
      '/:id',
      `Delete one ${name}`,
      () => ({ ...CONDITIONAL, status: 204 }),
      (call) => call.rows.delete(call.id, precondition(call)),
    ),
    replaceAll: operation(
      'replaceAll',
      'put',
      '/',
      `Replace every ${name}`,
      () => bulk(withId(inputs.replace, resource, true, models)),
      ({ rows, body }) => new Bulk(resource, rows).replace(body, inputs),
    ),
    patchAll: operation(
      'patchAll',
      'patch',
      '/',
      `Change several of ${name}`,
      () => bulk(withId(inputs.patch, resource, false, models)),
      ({ rows, body }) => new Bulk(resource, rows).patch(body),
    ),
    deleteAll: operation(
      'deleteAll',
      'delete',
      '/',
      `Delete every ${name} that matches`,
      () => ({ query: listing({ sort: [], profiles: {} }), status: 204, errors: [404, 409] }),
      ({ rows, query, context }) => {
        // The other two take a list of rows, and a client that sends one here must not lose all the rest.
        if (hasBody(context.req)) {
          throw new BadRequestError(
            'This takes no body. Name the rows in the query string, as in ?id__in=1,2.',
          );
        }
        refuseMissingId(context);
        return new Bulk(resource, rows).delete(query.where);
      },
    ),
  };
}
