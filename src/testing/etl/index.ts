// The test kit for pipeline steps, published as `tenonjs/etl/testing`. It runs a step with stubs in
// place of its tables and files, and may use every other folder.

export type { StepResult } from './step-result.js';
export { Scenario, SparkStepRunner, StepRunner } from './step-runner.js';
export { StubCatalog, StubObserver, StubReader, StubWriter } from './stubs.js';
