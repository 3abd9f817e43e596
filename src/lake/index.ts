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
} from '../pipelines/declare/decorators.js';
export { fromFile, fromTable, fromTemp, type Origin, type Source } from './workspace/sources.js';
export { intoFile, intoHistory, intoTable, intoTemp, type Target } from './workspace/targets.js';
export type { Row } from './engine/session.js';
export { invalidPipeline } from './errors.js';
export { setUpEtl } from '../pipelines/pipelines-module.js';
export type { FileReadOptions, FileWriteOptions } from './files/formats.js';
export { col, param, type Expression } from './frames/expression.js';
export { rawFrame, type Frame } from './frames/frame.js';
export { columnsIn, fromRows } from './frames/from-rows.js';
export type { Renderer } from './frames/renderer.js';
export { sql } from './frames/sql.js';
export * from '../ingest/index.js';
export { Lake } from './workspace/lake.js';
export { PipelineError, Pipelines, type RunOptions } from '../pipelines/pipelines.js';
export { compileStep } from '../pipelines/plan/compile.js';
export type { PipelinePlan, PlannedPart } from '../pipelines/plan/plan.js';
export {
  RunObserver,
  type RunEvent,
  type RunRecord,
  type StepRecord,
} from '../pipelines/run/events.js';
export { executeStep } from '../pipelines/run/execute-step.js';
export { readParams, typedParams } from '../pipelines/run/params.js';
export { describePlan, findPlan, type PipelineRunner } from '../pipelines/run/pipeline-runner.js';
export { typeText, Types, type Column, type ColumnType } from './engine/column-type.js';
export { columnsOf, type TableSchema } from './engine/resolve-schema.js';
export type { EtlSettings } from './workspace/settings.js';
export { STAND_INS, type StandIns } from './workspace/stand-ins.js';
export type { HistoryOptions } from './tables/history/history-table.js';
export type { LoadStrategy } from './tables/load-strategy.js';
export { partitionCondition } from './tables/modes.js';
export type { TableVersion } from './tables/table-format.js';
export { boundedRows, WorkspaceLake } from './workspace/workspace-lake.js';
export { Workspace } from './workspace/workspace.js';
export type { RepairReport, WriteReport } from './engine/write-report.js';
