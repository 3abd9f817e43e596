export {
  Contract,
  loadContract,
  type ContractOptions,
  type IngestOptions,
  type PlannedEntity,
} from './contract.js';
export { ContractError, problemText, type ContractProblem } from './contract/mistakes.js';
export { draftContract, type DraftOptions } from './draft/draft-contract.js';
export { ingestJob, setUpIngestJobs, type IngestJobOptions } from './ingest-job.js';
export type { ManifestOptions } from './manifest.js';
export type { EntityReport, IngestEvent, IngestSummary } from './report/formats.js';
export { IngestError, type IngestOutcome } from './run/run-contract.js';
export type { IngestState } from './state.js';
