export { healthModule } from './health-module.js';
export { HealthCheck } from './health.js';
export { Metrics } from './metrics.js';
export { observeModule } from './observe-module.js';
export type { ObserveSettings } from './settings.js';
export { tracing } from './tracing.js';
