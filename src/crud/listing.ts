import { isClass, suggest, type Class } from '../core/index.js';
import type { Row, Selection } from '../data/index.js';
import { QueryGrammar, type CompiledGrammar, type GrammarContext } from '../http/index.js';
import { markParameter } from '../invoke/index.js';
import { outputKey, type ModelDescription, type Models, type Reader } from '../model/index.js';
import { Filters, visibleFields, type ListedField } from './filters.js';

/** What clients may ask of a list. */
export interface ListingOptions {
  /** Fields, relations and paths such as `supplier.country`. By default all visible fields, and those of each relation but `toMany`. */
  readonly filter?: readonly string[];
  /** By default all visible fields. */
  readonly sort?: readonly string[];
  /** The order when the client names none, as in `['-createdAt']`. */
  readonly defaultSort?: string | readonly string[];
  /** Named sets of relations to load, as in `{ full: ['lines.product'] }`. The one named `default` needs no asking. */
  readonly profiles?: Readonly<Record<string, readonly string[]>>;
}

/** What a client has asked of a list. Hand it to `repository.list` or `repository.page`. */
export type ListSelection<T> = Required<Pick<Selection<T>, 'where' | 'sort' | 'include'>>;

type Refuse = (predicate: string, fix: string) => void;

const relationsOf = ({ properties }: ModelDescription): ModelDescription['properties'] =>
  properties.filter(({ spec }) => spec.relation);

function filterFields(
  model: ModelDescription,
  output: ModelDescription,
  { filter }: ListingOptions,
  models: Models,
  refuse: Refuse,
): ListedField[] {
  const own = visibleFields(model, output);
  const related = relationsOf(model).flatMap((property) => {
    const {
      name,
      spec: { relation },
    } = property;
    const key = outputKey(property);
    // A filter tells what a row holds, and a to-many relation mostly leads to rows of other owners.
    const shown = output.properties.find((other) => other.name === name)?.spec;
    const item = shown && 'item' in shown ? shown.item : shown;
    const isDefault = relation?.type !== 'toMany' && item?.kind === 'object';
    if (!relation || key === undefined || !(filter ?? isDefault)) return [];
    return visibleFields(
      models.describe(relation.target()),
      item?.kind === 'object' ? models.describe(item.target()) : undefined,
    ).map((field) => ({
      ...field,
      key: `${key}__${field.key}`,
      path: `${name}.${field.path}`,
    }));
  });
  return choose([...own, ...related], filter, 'filter', refuse);
}

function choose(
  all: ListedField[],
  names: readonly string[] | undefined,
  option: string,
  refuse: Refuse,
): ListedField[] {
  return (
    names?.flatMap((name) => {
      const found = all.filter(({ path }) => path === name || path.startsWith(`${name}.`));
      if (found.length === 0) {
        refuse(
          `has "${name}" in "${option}", which is not a stored field that clients can see.`,
          suggest(
            name,
            all.map(({ path }) => path),
          ),
        );
      }
      return found;
    }) ?? all
  );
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
    const unknown = names.find((name) => !paths.has(name))?.slice(0, 100);
    if (unknown !== undefined) {
      return run.fail(
        'unknown',
        `cannot be by "${unknown}". ${suggest(unknown, [...paths.keys()])}`,
      );
    }
    if (new Set(names).size < names.length) {
      return run.fail('uniqueItems', 'must name each field only once');
    }
    return keys.map(
      (key, index) => (key.startsWith('-') ? '-' : '') + (paths.get(names[index] ?? '') ?? ''),
    );
  };
}

/** The `profile` parameter, for a route that gives one row or a list. */
export function profileNames({ profiles = {} }: ListingOptions): string[] {
  return [...new Set(['default', ...Object.keys(profiles)])];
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
  const filters = new Filters(filterFields(model, output, options, models, refuse), models, taken);
  const sortable = choose(visibleFields(model, output), options.sort, 'sort', refuse);
  // A cursor shows the values that it is sorted by.
  choose(
    visibleFields(model, output),
    defaultSort.map((key) => key.replace(/^-/, '')),
    'defaultSort',
    refuse,
  );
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
      ...(sortable.length === 0
        ? []
        : [
            {
              name: 'sort',
              in: 'query',
              description: 'Fields to sort by. A minus sign reverses one.',
              explode: false,
              schema: {
                type: 'array',
                uniqueItems: true,
                items: { type: 'string', enum: sortable.flatMap(({ key }) => [key, `-${key}`]) },
              },
            },
          ]),
      ...(names.length > 1
        ? [
            {
              name: 'profile',
              in: 'query',
              description: 'Which relations to load.',
              schema: { type: 'string', enum: names },
            },
          ]
        : []),
      ...filters.parameters(schemas, isTaken),
    ],
  };
}

export function listingGrammar(model: Class, output: Class, options: ListingOptions): QueryGrammar {
  return new QueryGrammar((context) => compileListing(model, output, options, context));
}

/**
 * The filters, sort and profile of the query string, as CRUD lists take them.
 *
 * @example
 * mine(@Listing(Order) asked: ListSelection<Order>, @Paging() paging: PageRequest) {
 *   return this.orders.page({ ...asked, ...paging, where: { ...asked.where, userId: 7 } });
 * }
 */
export function Listing(model: Class, options: ListingOptions = {}): ParameterDecorator {
  // An undefined model is reported at boot, like any other shape that is none.
  return markParameter({
    kind: 'input',
    source: 'query',
    shape: isClass(model) ? listingGrammar(model, model, options) : model,
  });
}
