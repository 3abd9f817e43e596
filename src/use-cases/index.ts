// Use cases are classes with one `execute` method, which routes, jobs and other code can call. This
// folder compiles their plans and mounts them as routes. It may use layers 1 to 4 and other
// features.

export type { Invocation } from './invocation.js';
export { Invoker } from './invoker.js';
// This export also brings the resource option "useCases" into users' types.
export type { Mount } from './mount.js';
export { Exists, Input, Load } from './markers.js';
export { compileUseCase, type PlanParts, type UseCasePlan } from './plan.js';
export { signatureOf, type Signature } from './signature.js';
export { useCaseModule, type UseCaseModule } from './use-case-module.js';
export { Checks, Computes, UseCase, type UseCaseClass, type UseCaseOptions } from './use-case.js';
