import { isClass, type Class } from '../../core/index.js';
import {
  Checker,
  checkSource,
  checkTarget,
  intoTable,
  Source,
  Target,
  typeOfField,
  type CheckParts,
  type KnownParams,
} from '../../lake/index.js';
import { isModel } from '../../model/index.js';
import {
  pipelineOptions,
  processOptions,
  stepOptions,
  type PipelineOptions,
  type Sequence,
  type StepClass,
  type StepOptions,
} from '../declare/decorators.js';
import { checkOrder } from './check-order.js';
import type { PipelinePlan, Stages, StepPlan } from './plan.js';

const code = 'TENON_INVALID_PIPELINE';

export function compileStep(step: Class, params: KnownParams, parts: CheckParts): StepPlan {
  const { problems } = parts;
  const options = stepOptions(step) as StepOptions;
  const site = { class: step.name };
  const checker = (member: string): Checker => new Checker({ ...site, member }, parts, params);
  problems.checkOptions(site, options, ['sources', 'target']);
  if (!('execute' in step.prototype)) {
    problems.at(site, code, 'has no execute method.', 'Add one that returns a frame.');
  }
  const entries = [options.sources ?? {}].flat().flatMap((set) => Object.entries(set));
  const reads = entries.flatMap(([alias, source], index) => {
    if (entries.findIndex(([other]) => other === alias) < index) {
      problems.at(site, code, `has two sources named "${alias}".`, 'Rename one.');
    }
    return checkSource(checker(`sources.${alias}`), source) ?? [];
  });
  const writes = checkTarget(checker('target'), options.target);
  // An invalid source or target already fails the boot. It is left out here, so that the order of
  // the rest can still be checked.
  const sources = Object.fromEntries(entries.filter(([, source]) => source instanceof Source));
  const target = options.target instanceof Target ? options.target : intoTable('');
  return { kind: 'step', name: step.name, step: step as StepClass, sources, target, reads, writes };
}

function describeMember(member: unknown): string {
  if (isClass(member)) return member.name;
  return Array.isArray(member) ? 'a list in a list' : String(member);
}

function compileStages(
  owner: Class,
  steps: Sequence | undefined,
  params: KnownParams,
  parts: CheckParts,
): Stages {
  const site = { class: owner.name };
  if (!Array.isArray(steps) || steps.flat().length === 0) {
    parts.problems.at(site, code, 'has no steps.', 'List them in "steps".');
    return [];
  }
  return (steps as Sequence).map((stage) =>
    ([stage].flat() as unknown[]).flatMap((member): Stages[number] => {
      if (isClass(member) && stepOptions(member)) return [compileStep(member, params, parts)];
      const process = isClass(member) && processOptions(member);
      if (process) {
        const stages = compileStages(member, process.steps, params, parts);
        return [{ kind: 'process', name: member.name, stages }];
      }
      const fix =
        'List classes with @Step or @Process. For a sequence inside a parallel group, make a @Process. An undefined one often comes from an import cycle.';
      parts.problems.at(
        site,
        code,
        `lists ${describeMember(member)}, which is no step or process.`,
        fix,
      );
      return [];
    }),
  );
}

/** Reports all that is wrong with a pipeline, and reads no data. */
export function compilePipeline(pipeline: Class, parts: CheckParts): PipelinePlan {
  const { problems, models } = parts;
  const options = pipelineOptions(pipeline) as PipelineOptions;
  const { name = pipeline.name, params } = options;
  const site = { class: pipeline.name };
  problems.checkOptions(site, options, ['name', 'params', 'steps', 'job']);
  if (!/^\w[\w.-]{0,79}$/.test(name)) {
    problems.at(
      site,
      code,
      `is named "${name}".`,
      'Use up to 80 letters, digits, dots, hyphens and underscores.',
    );
  }
  const isTyped = isClass(params) && isModel(params);
  if ('params' in options && !isTyped) {
    problems.at(site, code, 'has "params" that are not a model.', 'Give a class with @Model().');
  }
  const properties = isTyped ? models.describe(params).properties : [];
  const paramTypes = new Map(
    properties.map((property) => [property.name, typeOfField(property.spec, models)]),
  );
  const stages = compileStages(pipeline, options.steps, { owner: name, types: paramTypes }, parts);
  checkOrder(name, stages, problems);
  return { name, pipeline, options, paramTypes, stages };
}
