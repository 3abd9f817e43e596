import type { ProblemList } from '../core/index.js';
import type { RouteOptions } from '../http/index.js';
import { BULK_OPERATIONS, OPERATIONS, type CrudOperation } from './options.js';
import type { CrudResource } from './resource.js';

export type OperationChoices = Partial<Record<CrudOperation, boolean | RouteOptions>>;

/** The operations on single rows whose effect each bulk operation can have. */
export const SINGLE_OPERATIONS: Partial<Record<CrudOperation, readonly CrudOperation[]>> = {
  replaceAll: ['create', 'replace', 'delete'],
  patchAll: ['patch'],
  deleteAll: ['delete'],
};

/**
 * Lists the operations that Tenon is to add, each with its route options. No restriction that the resource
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
  ) as OperationChoices;
  const isCustomised = (name: CrudOperation): boolean =>
    (choices[name] ?? true) !== true || isDeclared(name);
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
    const bypassed = name in choices ? undefined : SINGLE_OPERATIONS[name]?.find(isCustomised);
    if (bypassed) {
      problems.at(
        site,
        'TENON_INVALID_CRUD',
        `changes "${bypassed}", which "${name}" could get round.`,
        `Set ${name} too: to false, to true, or to route options.`,
      );
    }
    return [[name, choice === true ? {} : choice]];
  });
}
