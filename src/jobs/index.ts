// Background jobs and cron schedules. A job is a database row, and Redis can optionally deliver it
// to workers. It may use layers 1 to 4 and other features, and runs each job as a use case.

export { Job, JobContext, jobOptions, type JobOptions } from './job.js';
export { jobsModule, type JobsModule } from './jobs-module.js';
export { Jobs, type DispatchOptions, type JobStatus } from './jobs.js';
export type { JobObserver } from './runner.js';
export type { JobSettings } from './settings.js';
