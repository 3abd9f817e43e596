import type { Class, ProblemList } from '../core/index.js';
import { keptLevels, resourceName, type Level, type RouteOptions } from '../http/index.js';
import { crudOptionsOf } from './nesting.js';
import { BULK_OPERATIONS, OPERATIONS, type CrudOperation } from './options.js';
import type { CrudResource } from './resource.js';

/** What each bulk operation can do to single rows. */
const DOES: Partial<Record<CrudOperation, readonly CrudOperation[]>> = {
  replaceAll: ['create', 'replace', 'delete'],
  patchAll: ['patch'],
  deleteAll: ['delete'],
};

/**
 * The operations that Tenon is to add, each with its route options. No restriction that the resource
 * puts on one may be lost, or got round through another.
 */
export function chosenOperations(
  { target, options }: CrudResource,
  isDeclared: (name: CrudOperation) => boolean,
  problems: ProblemList,
): [CrudOperation, RouteOptions][] {
  const { operations = {}, bulk } = options;
  const site = { class: target.name, member: 'crud.operations' };
  const available: readonly CrudOperation[] = bulk
    ? [...OPERATIONS, ...BULK_OPERATIONS]
    : OPERATIONS;
  const isList = Array.isArray(operations);
  const choices = (
    isList ? Object.fromEntries(operations.map((name) => [name, true])) : operations
  ) as Partial<Record<CrudOperation, boolean | RouteOptions>>;
  problems.checkOptions(site, choices, available);
  return available.flatMap((name): [CrudOperation, RouteOptions][] => {
    const choice = choices[name] ?? !isList;
    if (isDeclared(name) && typeof choice === 'object') {
      problems.at(
        site,
        'TENON_INVALID_CRUD',
        `has options for "${name}", whose route the class declares itself.`,
        'Put them on that route.',
      );
    }
    if (choice === false || isDeclared(name)) return [];
    const special =
      name in choices
        ? undefined
        : DOES[name]?.find((single) => (choices[single] ?? true) !== true || isDeclared(single));
    if (special)
      problems.at(
        site,
        'TENON_INVALID_CRUD',
        `changes "${special}", which "${name}" could get round.`,
        `Set ${name} too: to false, to true, or to route options.`,
      );
    return [[name, choice === true ? {} : choice]];
  });
}

/** What the resource's base classes put on an operation, or on the single ones that a bulk operation can do. */
export function inheritedOperationLevels(
  { target, model }: CrudResource,
  name: CrudOperation,
): Level[] {
  const bases = crudOptionsOf(Object.getPrototypeOf(target) as Class, model.target).toReversed();
  return [name, ...(DOES[name] ?? [])].flatMap((operation) =>
    keptLevels(
      bases.flatMap(({ operations = [] }) => {
        const choices = operations as Partial<Record<CrudOperation, boolean | RouteOptions>>;
        const options = choices[operation];
        // A base class that has set the bulk operation itself has decided on it.
        const applies = operation === name || !(name in choices);
        return applies && typeof options === 'object'
          ? { name: `${resourceName(target)}.${operation} (inherited)`, options }
          : [];
      }),
    ),
  );
}
