import { isClass, suggest, type Class } from '../core/index.js';
import type { Row, Selection } from '../data/index.js';
import { QueryGrammar, type CompiledGrammar, type GrammarContext } from '../http/index.js';
import { markParameter } from '../invoke/index.js';
import {
  outputKey,
  type ModelDescription,
  type Models,
  type Property,
  type Reader,
  type Shape,
} from '../model/index.js';
import { Filters, MAX_ECHOED_LENGTH, visibleFields, type ListedField } from './filters.js';

/** What clients may ask of a list. */
export interface ListingOptions {
  /**
   * The fields, relations and paths such as `supplier.country` that clients may filter by. By
   * default all visible fields, and those of each relation but `toMany`.
   */
  readonly filter?: readonly string[];
  /** The fields that clients may sort by. By default all visible fields. */
  readonly sort?: readonly string[];
  /** The order when the client names none, as in `['-createdAt']`. */
  readonly defaultSort?: string | readonly string[];
  /** Named sets of relations to load, as in `{ full: ['lines.product'] }`. The set named `default` is loaded when the client names none. */
  readonly profiles?: Readonly<Record<string, readonly string[]>>;
}

/** What a client has asked of a list. Hand it to `repository.list` or `repository.page`. */
export type ListSelection<T> = Required<Pick<Selection<T>, 'where' | 'sort' | 'include'>>;

type Refuse = (predicate: string, fix: string) => void;

interface OpenApiParameter extends Row {
  readonly name: string;
}

const relationsOf = ({ properties }: ModelDescription): ModelDescription['properties'] =>
  properties.filter(({ spec }) => spec.relation);

/** Lists the visible fields of the model that a relation leads to, as in `supplier__country`. */
function relatedFields(
  property: Property,
  output: ModelDescription,
  { filter }: ListingOptions,
  models: Models,
): ListedField[] {
  const { name, spec } = property;
  const key = outputKey(property);
  if (!spec.relation || key === undefined) return [];
  const shown = output.properties.find((other) => other.name === name)?.spec;
  const shownItem = shown && 'item' in shown ? shown.item : shown;
  // A filter tells what a row holds, and a to-many relation mostly leads to rows of other owners.
  const isOfferedByDefault = spec.relation.type !== 'toMany' && shownItem?.kind === 'object';
  if (!filter && !isOfferedByDefault) return [];
  const related = models.describe(spec.relation.target());
  const relatedOutput =
    shownItem?.kind === 'object' ? models.describe(shownItem.target()) : related;
  return visibleFields(related, relatedOutput).map((field) => ({
    ...field,
    key: `${key}__${field.key}`,
    path: `${name}.${field.path}`,
  }));
}

/** Picks the fields that an option names, or all if it is not set. A relation's name picks all its fields. */
function pickFields(
  all: ListedField[],
  names: readonly string[] | null | undefined,
  option: string,
  refuse: Refuse,
): ListedField[] {
  if (names === undefined || names === null) return all;
  // Code without types can pass `false`, which must not be taken for "every field".
  if (!Array.isArray(names)) {
    refuse(
      `has a value for "${option}" that is not a list.`,
      'List the fields, or write [] for none.',
    );
    return [];
  }
  const paths = all.map(({ path }) => path);
  return names.flatMap((name: string) => {
    const found = all.filter(({ path }) => path === name || path.startsWith(`${name}.`));
    if (found.length === 0) {
      refuse(
        `has "${name}" in "${option}", which is not a stored field that clients can see.`,
        suggest(name, paths),
      );
    }
    return found;
  });
}

function checkInclude(model: ModelDescription, path: string, models: Models, refuse: Refuse): void {
  const [name = '', ...rest] = path.split('.');
  const relation = model.properties.find((property) => property.name === name)?.spec.relation;
  if (!relation) {
    refuse(
      `has a profile with "${name}", which is not a relation of ${model.name}.`,
      suggest(
        name,
        relationsOf(model).map((property) => property.name),
      ),
    );
  } else if (rest.length > 0) {
    checkInclude(models.describe(relation.target()), rest.join('.'), models, refuse);
  }
}

function sortReader(fields: readonly ListedField[]): Reader {
  const paths = new Map(fields.map(({ key, path }) => [key, path]));
  return (text, run) => {
    const keys = [text]
      .flat()
      .flatMap((list) => String(list).split(','))
      .map((key) => key.trim())
      .filter(Boolean);
    const names = keys.map((key) => key.replace(/^[+-]/, ''));
    const unknown = names.find((name) => !paths.has(name))?.slice(0, MAX_ECHOED_LENGTH);
    if (unknown !== undefined) {
      return run.fail(
        'unknown',
        `cannot be by "${unknown}". ${suggest(unknown, [...paths.keys()])}`,
      );
    }
    if (new Set(names).size < names.length) {
      return run.fail('uniqueItems', 'must name each field only once');
    }
    return names.map((name, index) => {
      const path = paths.get(name) ?? '';
      return keys[index]?.startsWith('-') ? `-${path}` : path;
    });
  };
}

/** Lists the values of the `profile` parameter, on a route for one row or for a list. */
export function profileNames({ profiles = {} }: ListingOptions): string[] {
  return [...new Set(['default', ...Object.keys(profiles)])];
}

function sortParameter(sortable: readonly ListedField[]): OpenApiParameter {
  return {
    name: 'sort',
    in: 'query',
    description: 'Fields to sort by. A minus sign reverses one.',
    explode: false,
    schema: {
      type: 'array',
      uniqueItems: true,
      items: { type: 'string', enum: sortable.flatMap(({ key }) => [key, `-${key}`]) },
    },
  };
}

function profileParameter(names: readonly string[]): OpenApiParameter {
  return {
    name: 'profile',
    in: 'query',
    description: 'Which relations to load.',
    schema: { type: 'string', enum: names },
  };
}

function compileListing(
  stored: Class,
  shown: Class,
  options: ListingOptions,
  { site, models, problems, taken }: GrammarContext,
): CompiledGrammar {
  const refuse: Refuse = (predicate, fix) =>
    problems.at(site, 'TENON_INVALID_CRUD', predicate, fix);
  const { profiles = {} } = options;
  const defaultSort = [options.defaultSort ?? []].flat();
  const model = models.describe(stored);
  const output = models.describe(shown);
  const visible = visibleFields(model, output);
  const related = relationsOf(model).flatMap((relation) =>
    relatedFields(relation, output, options, models),
  );
  const filterable = pickFields([...visible, ...related], options.filter, 'filter', refuse);
  const filters = new Filters(filterable, models, taken);
  const sortable = pickFields(visible, options.sort, 'sort', refuse);
  // The default order must be by visible fields too, since a cursor shows the values that it is sorted by.
  const defaultSortFields = defaultSort.map((key) => key.replace(/^-/, ''));
  pickFields(visible, defaultSortFields, 'defaultSort', refuse);
  for (const path of Object.values(profiles).flat()) checkInclude(model, path, models, refuse);
  const readSort = sortReader(sortable);
  const names = profileNames(options);
  const readProfile = models.readers.input(
    { kind: 'enum', values: names, options: {} },
    { view: 'create', text: true },
  );
  const isTaken = (name: string): boolean =>
    taken.has(name) || name === 'sort' || name === 'profile';
  return {
    read(query, run) {
      const selection = { where: {}, sort: defaultSort, include: profiles.default ?? [] };
      for (const [key, text] of Object.entries(query as Row)) {
        const mark = run.size;
        if (key === 'sort') {
          selection.sort = text === '' ? defaultSort : (readSort(text, run) as string[]);
        } else if (key === 'profile') {
          selection.include = profiles[readProfile(text, run) as string] ?? [];
        } else if (!taken.has(key)) {
          filters.read(key, text, selection.where, run);
        }
        run.nest(mark, key);
      }
      return selection;
    },
    parameters: (schemas) => [
      ...(sortable.length > 0 ? [sortParameter(sortable)] : []),
      ...(names.length > 1 ? [profileParameter(names)] : []),
      ...filters.parameters(schemas, isTaken),
    ],
  };
}

export function listingGrammar(model: Class, output: Class, options: ListingOptions): QueryGrammar {
  return new QueryGrammar((context) => compileListing(model, output, options, context));
}

/**
 * A function route reads a grammar in its `query` option. Grammars are internal, so the public type
 * of that option has no place for one, and it takes a cast.
 */
export const grammarAsShape = (grammar: QueryGrammar): Shape => grammar as unknown as Shape;

/**
 * Gives a parameter the filters, sort and profile of the query string, as CRUD lists take them.
 *
 * @example
 * mine(@Listing(Order) asked: ListSelection<Order>, @Paging() paging: PageRequest) {
 *   return this.orders.page({ ...asked, ...paging, where: { ...asked.where, userId: 7 } });
 * }
 */
export function Listing(model: Class, options: ListingOptions = {}): ParameterDecorator {
  // An undefined model is reported at boot, like any other invalid shape.
  return markParameter({
    kind: 'input',
    source: 'query',
    shape: isClass(model) ? listingGrammar(model, model, options) : model,
  });
}
