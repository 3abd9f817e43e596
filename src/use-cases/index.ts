export { Invoker } from './invoker.js';
export { Exists, Input, Load } from './markers.js';
export type { Invocation } from './plan.js';
export { useCaseModule } from './use-case-module.js';
export { Checks, Computes, UseCase, type UseCaseOptions } from './use-case.js';
