export { Job, JobContext, jobOptions, type JobOptions } from './job.js';
export { jobsModule, type JobsModule } from './jobs-module.js';
export { Jobs, type DispatchOptions, type JobStatus } from './jobs.js';
export type { JobObserver } from './runner.js';
export type { JobSettings } from './settings.js';
