// File ingestion by data contracts: it reads a contract, checks files against it, writes the
// accepted and rejected rows, and reports on the run. It may use layers 1 to 4, and `jobs` and
// `pipelines` to run on workers.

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
