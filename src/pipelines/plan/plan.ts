import type { Class } from '../../core/index.js';
import { originText, type ColumnType, type Target } from '../../lake/index.js';
import type { PipelineOptions, SourceSet, StepClass } from '../declare/decorators.js';

export interface StepPlan {
  readonly kind: 'step';
  readonly name: string;
  readonly step: StepClass;
  readonly sources: SourceSet;
  readonly target: Target;
  /** The locations of the tables and files that the step reads, each of which identifies one. */
  readonly reads: readonly string[];
  readonly writes: string | undefined;
}

export interface ProcessPlan {
  readonly kind: 'process';
  readonly name: string;
  readonly stages: Stages;
}

/** Stages run one after another. The members of a stage run in parallel. */
export type Stages = readonly (readonly (StepPlan | ProcessPlan)[])[];

export interface PipelinePlan {
  readonly name: string;
  readonly pipeline: Class;
  readonly options: PipelineOptions;
  readonly paramTypes: ReadonlyMap<string, ColumnType>;
  readonly stages: Stages;
}

export const stepsIn = (stages: Stages): StepPlan[] =>
  stages.flat().flatMap((member) => (member.kind === 'step' ? member : stepsIn(member.stages)));

export const tempsReadBy = ({ sources }: StepPlan): string[] =>
  Object.values(sources).flatMap(({ spec }) => (spec.kind === 'temp' ? spec.name : []));

/** A step with what it reads and writes, or a process with its own stages. */
export interface PlannedPart {
  readonly name: string;
  readonly sources?: Readonly<Record<string, string>>;
  readonly target?: string;
  readonly stages?: readonly (readonly PlannedPart[])[];
}

function describeMember(member: StepPlan | ProcessPlan): PlannedPart {
  const { name } = member;
  if (member.kind === 'process') return { name, stages: describeStages(member.stages) };
  const sources = Object.entries(member.sources).map(
    ([alias, { spec }]) => [alias, originText(spec)] as const,
  );
  return { name, sources: Object.fromEntries(sources), target: String(member.target) };
}

export const describeStages = (stages: Stages): PlannedPart[][] =>
  stages.map((stage) => stage.map(describeMember));
