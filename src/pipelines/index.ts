// ETL pipelines: their decorators, the plans that the boot checks, and the runner with its
// checkpoints. It reads and writes through `lake`, distributes steps through `jobs`, and never
// imports `ingest`.

export {
  Pipeline,
  Process,
  Step,
  stepOptions,
  type Frames,
  type PipelineOptions,
  type StepClass,
  type StepContext,
  type StepOptions,
} from './declare/decorators.js';
export { DEFAULT_CONCURRENCY, partJob, runPart } from './distributed/part-jobs.js';
export { setUpPipelines } from './pipelines-module.js';
export { PipelineError, Pipelines, type RunOptions } from './pipelines.js';
export { compileStep } from './plan/compile.js';
export type { PipelinePlan, PlannedPart } from './plan/plan.js';
export { RunObserver, type RunEvent, type RunRecord, type StepRecord } from './run/events.js';
export { executeStep } from './run/execute-step.js';
export { readParams, typedParams } from './run/params.js';
export { describePlan, findPlan, PipelineRunner } from './run/pipeline-runner.js';
