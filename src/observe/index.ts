// Health checks, metrics, tracing and the access log. It may use layers 1 to 4 and other features.

export { healthModule } from './health-module.js';
export { HealthCheck } from './health.js';
export { Metrics } from './metrics.js';
export { observeModule } from './observe-module.js';
export type { ObserveSettings } from './settings.js';
export { tracing } from './tracing.js';
