import { ProblemList, suggest, TenonError, type BootError, type Site } from '../../core/index.js';
import type { Models } from '../../model/index.js';
import type { ColumnType } from '../engine/column-type.js';
import { columnsOf, type TableSchema } from '../engine/resolve-schema.js';
import { invalidPipeline } from '../errors.js';
import { PATH_PARTS, placeholdersIn, withSampleValues } from '../files/path-template.js';
import { nodeOf, type Operand } from '../frames/builders.js';
import { DATE_PARTS, nodesIn } from '../frames/nodes.js';
import { isRemote, locate } from '../storage/locations.js';
import type { Rules } from './option-rules.js';
import { filePath, tablePlace } from './places.js';
import type { EtlSettings } from './settings.js';
import type { FilePath } from './sources.js';

export interface CheckParts {
  readonly problems: ProblemList;
  readonly models: Models;
  readonly settings: EtlSettings;
}

/**
 * The parameters that a step can use, and whose they are. They are undefined for a step that is in
 * no pipeline.
 */
export type KnownParams =
  { readonly owner: string; readonly types: ReadonlyMap<string, ColumnType> } | undefined;

function hasPart(kind: ColumnType['kind'], part: string): boolean {
  if (kind === 'date') return part !== 'hour' && part !== 'minute';
  return kind === 'datetime';
}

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

  options(options: object | undefined, rules: Rules): void {
    this.parts.problems.checkOptions(this.site, options ?? {}, Object.keys(rules));
    for (const [key, value] of Object.entries(options ?? {})) {
      const [isValid, expected] = (Object.hasOwn(rules, key) ? rules[key] : undefined) ?? [];
      if (value !== undefined && isValid?.(value) === false) {
        this.refuse(
          `has a value for "${key}" that cannot be used.`,
          `Make it ${String(expected)}.`,
        );
      }
    }
  }

  /** Reports the options that have a rule, but do not apply to this file format. */
  formatOptions(
    options: object,
    rules: Rules,
    applicable: readonly string[],
    format: string,
  ): void {
    for (const [key, value] of Object.entries(options)) {
      if (value !== undefined && key in rules && !applicable.includes(key)) {
        this.refuse(
          `has the option "${key}", which means nothing for ${format}.`,
          'Remove it, or set "format".',
        );
      }
    }
  }

  /** Checks what was passed to `withSchema`, if it was called. An import cycle can make that undefined. */
  schema(spec: { readonly schema?: TableSchema }): void {
    if ('schema' in spec) {
      this.attempt(() => columnsOf(spec.schema as TableSchema, this.parts.models));
    }
  }

  /** Checks a condition on rows. Text would be a value there, and not the SQL that its author meant. */
  condition(condition: Operand): void {
    if (typeof condition === 'string') {
      this.refuse('has text for a condition.', 'Build it with col(), or with the sql tag.');
    }
    this.operand(condition);
  }

  /** Checks that a query can hold the operand, and that the parameters in it exist. */
  operand(operand: Operand): void {
    for (const node of this.attempt(() => nodesIn(nodeOf(operand))) ?? []) {
      if (node.kind === 'param') this.#param(node.name, undefined);
      if (node.kind === 'call' && DATE_PARTS.some((part) => part === node.name)) {
        const [argument] = node.args;
        if (argument?.kind === 'param') this.#param(argument.name, node.name);
      }
    }
  }

  /** Checks a table's name, and returns its location. */
  table(name: string): string | undefined {
    return this.attempt(() => tablePlace(name, this.parts.settings).location);
  }

  /** Checks a path or an alias, and returns the template that it stands for. */
  path(path: FilePath): string | undefined {
    const template = this.attempt(() => filePath(path, this.parts.settings));
    if (template !== undefined && isRemote(template)) {
      this.attempt(() => locate(withSampleValues(template), this.parts.settings.storages));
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
    } else if (part !== undefined && !hasPart(kind, part)) {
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
