import { ProblemList, suggest, TenonError, type BootError, type Site } from '../../core/index.js';
import type { Models } from '../../model/index.js';
import type { ColumnType } from '../engine/column-type.js';
import { invalidPipeline } from '../errors.js';
import { PATH_PARTS, placeholdersIn } from '../files/path-template.js';
import { nodeOf, type Operand } from '../frames/builders.js';
import { DATE_PARTS, nodesIn } from '../frames/nodes.js';
import { isRemote, locate } from '../storage/locations.js';
import { filePath, tablePlace } from './places.js';
import type { EtlSettings } from './settings.js';
import type { FilePath } from './sources.js';

/** What an option may be, and the words for that. */
export type Rule = readonly [isValid: (value: unknown) => boolean, expected: string];

export const oneOf = (...values: readonly unknown[]): Rule => [
  (value) => values.includes(value),
  `one of: ${values.map(String).join(', ')}`,
];
export const FLAG = oneOf(true, false);
export const TEXT: Rule = [(value) => typeof value === 'string', 'text'];
export const CHARACTER: Rule = [
  (value) => typeof value === 'string' && /^[^\r\n]$/.test(value),
  'one character',
];
export const NAMES: Rule = [
  (value) => Array.isArray(value) && value.every((name) => typeof name === 'string'),
  'a list of text',
];
export const wholeFrom = (least: number): Rule => [
  (value) => Number.isSafeInteger(value) && Number(value) >= least,
  `a whole number from ${least}`,
];

export interface CheckParts {
  readonly problems: ProblemList;
  readonly models: Models;
  readonly settings: EtlSettings;
}

/** The parameters that a step can use, and whose they are. Undefined for a step that is in no pipeline. */
export type KnownParams =
  { readonly owner: string; readonly types: ReadonlyMap<string, ColumnType> } | undefined;

/** Reports what is wrong with one step's declarations. */
export class Checker {
  constructor(
    readonly site: Site,
    readonly parts: CheckParts,
    private readonly params: KnownParams,
  ) {}

  refuse(predicate: string, fix: string): void {
    this.parts.problems.at(this.site, 'TENON_INVALID_PIPELINE', predicate, fix);
  }

  /** Reports the error that `work` would throw in a run. */
  attempt<T>(work: () => T): T | undefined {
    try {
      return work();
    } catch (error) {
      if (!(error instanceof TenonError)) throw error;
      this.refuse(`cannot be used. ${error.problem.message}`, error.fix);
      return undefined;
    }
  }

  options(given: object | undefined, rules: Readonly<Record<string, Rule>>): void {
    this.parts.problems.checkOptions(this.site, given ?? {}, Object.keys(rules));
    for (const [key, value] of Object.entries(given ?? {})) {
      const [isValid, expected] = (Object.hasOwn(rules, key) ? rules[key] : undefined) ?? [];
      if (value !== undefined && isValid?.(value) === false) {
        this.refuse(
          `has a value for "${key}" that cannot be used.`,
          `Make it ${String(expected)}.`,
        );
      }
    }
  }

  operand(operand: Operand): void {
    for (const node of this.attempt(() => nodesIn(nodeOf(operand))) ?? []) {
      if (node.kind === 'param') this.#param(node.name, undefined);
      const [first] = node.kind === 'call' ? node.args : [];
      if (
        node.kind === 'call' &&
        first?.kind === 'param' &&
        DATE_PARTS.some((part) => part === node.name)
      ) {
        this.#param(first.name, node.name);
      }
    }
  }

  table(name: string): string | undefined {
    return this.attempt(() => tablePlace(name, this.parts.settings).location);
  }

  /** Gives the template that it stands for. */
  path(path: FilePath): string | undefined {
    const template = this.attempt(() => filePath(path, this.parts.settings));
    if (template !== undefined && isRemote(template)) {
      this.attempt(() => locate(template.replace(/\{.*?\}/g, 'x'), this.parts.settings.storages));
    }
    for (const { name, part } of placeholdersIn(template ?? '')) {
      if (part !== undefined && !PATH_PARTS.has(part)) {
        this.refuse(`has {${name}.${part}} in its path.`, suggest(part, [...PATH_PARTS.keys()]));
      } else {
        this.#param(name, part);
      }
    }
    return template;
  }

  #param(name: string, part: string | undefined): void {
    if (!this.params) return;
    const { owner, types } = this.params;
    const kind = types.get(name)?.kind;
    if (kind === undefined) {
      this.refuse(
        `uses the parameter "${name}", which ${owner} does not have.`,
        types.size > 0 ? suggest(name, [...types.keys()]) : 'Give the pipeline "params".',
      );
    } else if (
      part !== undefined &&
      kind !== 'datetime' &&
      (kind !== 'date' || part === 'hour' || part === 'minute')
    ) {
      this.refuse(
        `takes the ${part} of the parameter "${name}", which has none.`,
        'Make it a Field.date() or a Field.datetime().',
      );
    }
  }
}

/** Throws the first problem of a source or target that no boot has seen. */
export function checkNow(
  name: string,
  { models, settings }: Omit<CheckParts, 'problems'>,
  work: (check: Checker) => unknown,
): void {
  const problems = new ProblemList();
  work(new Checker({ class: name }, { problems, models, settings }, undefined));
  try {
    problems.throwIfAny();
  } catch (error) {
    const [{ message, fix }] = (error as BootError).problems as [BootError['problems'][number]];
    throw invalidPipeline(message, fix);
  }
}
