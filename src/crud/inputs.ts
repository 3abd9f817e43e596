import { MetadataKey, type Class } from '../core/index.js';
import type { Row } from '../data/index.js';
import {
  defineField,
  inputKey,
  Model,
  OmitOf,
  outputKey,
  PartialOf,
  type Models,
  type Property,
} from '../model/index.js';
import type { CrudResource } from './resource.js';

/** The models of what a resource's clients send. They leave out the fields that its path supplies. */
export interface Inputs {
  readonly create: Class<Row>;
  readonly replace: Class<Row>;
  readonly patch: Class<Row>;
  /** Returns the values that a replacement writes. */
  readonly replacement: (body: Row) => Row;
}

/**
 * A replacement clears what it leaves out. It keeps what a client could not have sent back after a
 * GET: read-only, write-only and generated fields.
 */
function isCleared(property: Property, { model }: CrudResource): boolean {
  const stored = model.properties.find(({ name }) => name === property.name);
  const { optional, nullable, generate } = stored?.spec.options ?? {};
  const isSent = inputKey(property, 'replace') !== undefined;
  return (
    stored !== undefined &&
    (optional === true || nullable === true) &&
    generate === undefined &&
    isSent &&
    outputKey(stored) !== undefined
  );
}

export function inputsOf(resource: CrudResource, models: Models): Inputs {
  const { model, options, keys } = resource;
  const configured = typeof options.input === 'object' ? options.input : { create: options.input };
  const withoutKeys = (source: Class): Class<Row> => {
    const names = keys
      .map(({ field }) => field.name)
      .filter((name) =>
        models.describe(source).properties.some((property) => property.name === name),
      );
    return (names.length > 0 ? OmitOf(source as Class<Row>, names) : source) as Class<Row>;
  };
  const create = withoutKeys(configured.create ?? model.target);
  const replace = configured.replace ? withoutKeys(configured.replace) : create;
  const cleared = models
    .describe(replace)
    .properties.filter((property) => isCleared(property, resource));
  return {
    create,
    replace,
    patch: configured.patch ? withoutKeys(configured.patch) : PartialOf(replace),
    replacement: (body) => ({
      ...body,
      ...Object.fromEntries(cleared.map(({ name }) => [name, body[name] ?? null])),
    }),
  };
}

/** The item models are cached on their input model, so that two resources with one model share a component in OpenAPI. */
const BULK_ITEMS = new MetadataKey<Map<string, Class<Row>>>('bulk-items');

/** Extends an input model with the row's id as one more field, for the items of a bulk request. */
export function withId(
  input: Class<Row>,
  { id }: CrudResource,
  { optional }: { readonly optional: boolean },
  models: Models,
): Class<Row> {
  const known = BULK_ITEMS.ensure(input, () => new Map<string, Class<Row>>());
  const key = `${id.name} ${id.spec.kind} ${optional}`;
  const cached = known.get(key);
  if (cached) return cached;
  const item = class extends (OmitOf(input, []) as Class<Row>) {};
  defineField({ ...id.spec, role: undefined, options: { optional } })(item.prototype, id.name);
  Model({ name: `${models.describe(input).name}Bulk${optional ? 'Item' : 'Change'}` })(item);
  known.set(key, item);
  return item;
}
