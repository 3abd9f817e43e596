import type { Class } from '../../core/index.js';
import { originText, type ColumnType, type Target } from '../../lake/index.js';
import type { PipelineOptions, SourceSet, StepClass } from '../declare/decorators.js';

export interface StepPlan {
  readonly kind: 'step';
  readonly name: string;
  readonly step: StepClass;
  readonly sources: SourceSet;
  readonly target: Target;
  /** The places of its tables and files, which tell each from any other. */
  readonly reads: readonly string[];
  readonly writes: string | undefined;
}

export interface ProcessPlan {
  readonly kind: 'process';
  readonly name: string;
  readonly stages: Stages;
}

/** One after another. The members of each run side by side. */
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

export const describeStages = (stages: Stages): PlannedPart[][] =>
  stages.map((stage) =>
    stage.map((member) =>
      member.kind === 'process'
        ? { name: member.name, stages: describeStages(member.stages) }
        : {
            name: member.name,
            sources: Object.fromEntries(
              Object.entries(member.sources).map(([alias, { spec }]) => [alias, originText(spec)]),
            ),
            target: String(member.target),
          },
    ),
  );
