// What each CRUD operation takes, returns and does. `operations.ts` makes routes of these.
import { BadRequestError, merged, type Class } from '../core/index.js';
import type { Id, ListQuery, Row } from '../data/index.js';
import {
  hasBody,
  refuseMissingId,
  type FunctionRouteOptions,
  type RequestContext,
} from '../http/index.js';
import { Field, type AnyField, type Models, type Shape } from '../model/index.js';
import { Bulk, MAX_BULK_ITEMS } from './bulk.js';
import type { EntityTags } from './entity-tags.js';
import { withId, type Inputs } from './inputs.js';
import {
  grammarAsShape,
  listingGrammar,
  profileNames,
  type ListingOptions,
  type ListSelection,
} from './listing.js';
import type { CrudOperation, Scope } from './options.js';
import type { CrudResource } from './resource.js';
import { allOf } from './row-scope.js';
import type { ScopedRows } from './scoped-rows.js';

/** What all the operations of one resource share. */
export interface OperationParts {
  readonly resource: CrudResource;
  readonly models: Models;
  /** The name of the database that holds the rows, if one does. */
  readonly database: string | undefined;
  readonly inputs: Inputs;
  readonly tags: EntityTags;
  /** The scopes of the resource and of its parents. */
  readonly scopes: readonly Scope[];
}

/** One request. An operation reads only the inputs that its route options declare. */
export interface Call {
  readonly rows: ScopedRows;
  readonly id: Id;
  /** The body is a list for a bulk operation, and one row for any other. */
  readonly body: Row & Row[];
  readonly query: ListSelection<Row> & { readonly profile?: string };
  readonly context: RequestContext;
}

interface OperationHandler {
  readonly summary: string;
  readonly options: FunctionRouteOptions;
  readonly handle: (call: Call) => unknown;
}

const responseHeader = (name: string, description: string): object => ({
  [name]: { description, schema: { type: 'string' } },
});
const conditionHeader = (description: string): AnyField =>
  Field.string({ optional: true, description });

const ETAG = responseHeader('ETag', 'For If-Match and If-None-Match.');
const CONDITIONAL_WRITE = {
  headers: {
    'If-Match': conditionHeader('An ETag. If the row has changed since, the answer is 412.'),
  },
  errors: [404, 409, 412],
};

function updateOptions({ output }: CrudResource, body: Class): FunctionRouteOptions {
  return {
    ...CONDITIONAL_WRITE,
    body,
    returns: output.target,
    openapi: { responses: { 200: { headers: ETAG } } },
  };
}

function bulkOptions({ output }: CrudResource, item: Class): FunctionRouteOptions {
  return {
    body: Field.array(item, { maxItems: MAX_BULK_ITEMS }),
    returns: [output.target],
    errors: [404, 409],
  };
}

function listQuery({ model, output, options }: CrudResource, overrides?: ListingOptions): Shape {
  return grammarAsShape(listingGrammar(model.target, output.target, { ...options, ...overrides }));
}

/** Returns a written row as a GET would now show it, and sets its ETag. */
async function presentWritten(
  { resource, tags }: OperationParts,
  { rows, context }: Call,
  written: Row,
): Promise<Row> {
  const include = resource.options.profiles?.default;
  const hasRelations = include !== undefined && include.length > 0;
  const row = hasRelations ? await rows.get(written[resource.id.name] as Id, include) : written;
  context.setHeader('etag', tags.of(row, hasRelations));
  return row;
}

/** Returns the check of a request's `If-Match` and `If-None-Match`, if it has either. */
function precondition(
  { tags }: OperationParts,
  { context }: Call,
): ((row: Row) => void) | undefined {
  return tags.hasConditions(context) ? (row) => tags.check(row, context) : undefined;
}

function create(parts: OperationParts): OperationHandler {
  const { resource, database, inputs, scopes } = parts;
  const { model, output, id, keys } = resource;
  const location = responseHeader('Location', `The path of the new ${model.name}.`);
  return {
    summary: `Create one ${model.name}`,
    options: {
      body: inputs.create,
      returns: output.target,
      status: 201,
      errors: keys.length > 0 ? [404, 409] : [409],
      idempotent: database !== undefined && { database, scope: scopes },
      openapi: { responses: { 201: { headers: { ...location, ...ETAG } } } },
    },
    async handle(call) {
      const { rows, body, context } = call;
      const row = await presentWritten(parts, call, await rows.create(body));
      const collection = context
        .urlFor(context.route?.name ?? '', context.params)
        .replace(/\/$/, '');
      context.setHeader('location', `${collection}/${encodeURIComponent(String(row[id.name]))}`);
      return row;
    },
  };
}

function list({ resource }: OperationParts): OperationHandler {
  const { model, output, options } = resource;
  return {
    summary: `List each ${model.name}`,
    options: {
      query: listQuery(resource),
      returns: [output.target],
      paginate: options.paginate ?? 'page',
    },
    handle({ rows, query, context }) {
      const where = allOf(rows.where, query.where);
      return rows.repository.page(merged(query, context.paging, { where }) as ListQuery<Row>);
    },
  };
}

function get({ resource: { model, output, options }, tags }: OperationParts): OperationHandler {
  const { profiles } = options;
  return {
    summary: `Get one ${model.name}`,
    options: {
      query: profiles && {
        profile: Field.enum(profileNames(options), {
          optional: true,
          description: 'Which relations to load.',
        }),
      },
      headers: {
        'If-None-Match': conditionHeader(
          'An ETag. If nothing has changed since, the answer is 304.',
        ),
      },
      returns: output.target,
      errors: [404],
      openapi: { responses: { 200: { headers: ETAG }, 304: { description: 'Not Modified' } } },
    },
    async handle({ rows, id, query, context }) {
      const include = profiles?.[query.profile ?? 'default'] ?? [];
      const row = await rows.get(id, include);
      const tag = tags.of(row, include.length > 0);
      context.setHeader('etag', tag);
      if (tags.isUnchanged(tag, context)) context.status = 304;
      return row;
    },
  };
}

function replace(parts: OperationParts): OperationHandler {
  const { resource, inputs } = parts;
  return {
    summary: `Replace one ${resource.model.name}`,
    options: updateOptions(resource, inputs.replace),
    async handle(call) {
      const values = inputs.replacement(call.body);
      const written = await call.rows.update(call.id, values, precondition(parts, call));
      return presentWritten(parts, call, written);
    },
  };
}

function patch(parts: OperationParts): OperationHandler {
  const { resource, inputs } = parts;
  return {
    summary: `Change one ${resource.model.name}`,
    options: updateOptions(resource, inputs.patch),
    async handle(call) {
      const written = await call.rows.update(call.id, call.body, precondition(parts, call));
      return presentWritten(parts, call, written);
    },
  };
}

function deleteOne(parts: OperationParts): OperationHandler {
  return {
    summary: `Delete one ${parts.resource.model.name}`,
    options: { ...CONDITIONAL_WRITE, status: 204 },
    handle: (call) => call.rows.delete(call.id, precondition(parts, call)),
  };
}

function replaceAll({ resource, models, inputs }: OperationParts): OperationHandler {
  return {
    summary: `Replace every ${resource.model.name}`,
    options: bulkOptions(resource, withId(inputs.replace, resource, { optional: true }, models)),
    handle: ({ rows, body }) => new Bulk(resource, rows).replace(body, inputs),
  };
}

function patchAll({ resource, models, inputs }: OperationParts): OperationHandler {
  return {
    summary: `Change several of ${resource.model.name}`,
    options: bulkOptions(resource, withId(inputs.patch, resource, { optional: false }, models)),
    handle: ({ rows, body }) => new Bulk(resource, rows).patch(body),
  };
}

function deleteAll({ resource }: OperationParts): OperationHandler {
  return {
    summary: `Delete every ${resource.model.name} that matches`,
    options: {
      query: listQuery(resource, { sort: [], profiles: {} }),
      status: 204,
      errors: [404, 409],
    },
    handle({ rows, query, context }) {
      // The other bulk operations take a list of rows. A client that sends one here must not lose all the rest.
      if (hasBody(context.req)) {
        throw new BadRequestError(
          'This takes no body. Name the rows in the query string, as in ?id__in=1,2.',
        );
      }
      refuseMissingId(context);
      return new Bulk(resource, rows).delete(query.where);
    },
  };
}

export const HANDLERS: Record<CrudOperation, (parts: OperationParts) => OperationHandler> = {
  create,
  list,
  get,
  replace,
  patch,
  delete: deleteOne,
  replaceAll,
  patchAll,
  deleteAll,
};
