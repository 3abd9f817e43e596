// This file is imported only when an app uses ETL, so that other apps load none of these folders.
import type { Logger, ModuleSetup } from '../core/index.js';
import { setUpIngestJobs } from '../ingest/index.js';
import { setUpLake, type CheckParts } from '../lake/index.js';
import { setUpPipelines, type PipelinePlan } from '../pipelines/index.js';

/** Sets up the lake, the pipelines and the ingest jobs, and returns the plans of the pipelines. */
export async function setUpEtl(
  app: ModuleSetup,
  parts: CheckParts,
  logger: Logger,
): Promise<readonly PipelinePlan[]> {
  await setUpLake(app, parts, logger);
  const plans = setUpPipelines(app, parts, logger);
  await setUpIngestJobs(app, parts);
  return plans;
}
