import type { Class, RouteDeclaration } from '../core/index.js';
import { repositoryOf, type Id, type Row } from '../data/index.js';
import { resourceName, Route } from '../http/index.js';
import {
  defineField,
  inputKey,
  outputKey,
  PartialOf,
  type AnyField,
  type ModelDescription,
  type Property,
} from '../model/index.js';
import type { CrudOptions } from './options.js';

export interface CrudResource {
  readonly target: Class;
  readonly model: ModelDescription;
  readonly id: Property;
  readonly options: CrudOptions;
}

/**
 * A replacement clears what it leaves out. It keeps what a client could not have sent back after a
 * GET: read-only, write-only and generated fields.
 */
function clearedFields({ properties }: ModelDescription): string[] {
  const isCleared = (property: Property): boolean =>
    property.spec.options.optional === true &&
    property.spec.options.generate === undefined &&
    inputKey(property, 'replace') !== undefined &&
    outputKey(property) !== undefined;
  return properties.filter(isCleared).map(({ name }) => name);
}

export function crudOperations({ target, model, id, options }: CrudResource): RouteDeclaration[] {
  const { name } = model;
  const stored = model.target as Class<Row>;
  const prefix = resourceName(target);
  const params = {
    id: defineField<Id>({ ...id.spec, role: undefined, options: {} }) as AnyField<Id>,
  };
  const cleared = clearedFields(model);
  const operation = (verb: string, summary: string) =>
    ({
      resource: target,
      name: `${prefix}.${verb}`,
      summary,
      inject: { rows: repositoryOf(stored) },
    }) as const;
  const changes = { params, returns: stored, errors: [404, 409] };
  const location = {
    Location: { description: `The path of the new ${name}.`, schema: { type: 'string' } },
  };

  return [
    Route.post(
      '/',
      {
        ...operation('create', `Create one ${name}`),
        body: stored,
        returns: stored,
        status: 201,
        errors: [409],
        openapi: { responses: { 201: { headers: location } } },
      },
      async ({ rows, body }, context) => {
        const row = await rows.create(body);
        context.setHeader(
          'location',
          `${context.urlFor(`${prefix}.create`, context.params).replace(/\/$/, '')}/${String(row[id.name])}`,
        );
        return row;
      },
    ),
    Route.get(
      '/',
      {
        ...operation('list', `List each ${name}`),
        returns: [stored],
        paginate: options.paginate ?? 'page',
      },
      ({ rows }, context) => rows.page(context.paging),
    ),
    Route.get(
      '/:id',
      { ...operation('get', `Get one ${name}`), params, returns: stored, errors: [404] },
      ({ rows, params }) => rows.get(params.id),
    ),
    Route.put(
      '/:id',
      { ...operation('replace', `Replace one ${name}`), ...changes, body: stored },
      ({ rows, params, body }) =>
        rows.update(params.id, {
          ...body,
          ...Object.fromEntries(cleared.map((key) => [key, body[key] ?? null])),
        }),
    ),
    Route.patch(
      '/:id',
      { ...operation('patch', `Change one ${name}`), ...changes, body: PartialOf(stored) },
      ({ rows, params, body }) => rows.update(params.id, body),
    ),
    Route.delete(
      '/:id',
      { ...operation('delete', `Delete one ${name}`), params, status: 204, errors: [404, 409] },
      ({ rows, params }) => rows.delete(params.id),
    ),
  ];
}
