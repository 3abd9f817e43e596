// Turns a decorated method into a call that validates its inputs and injects its dependencies.
// Routes, use cases, jobs and socket messages all run through it. It may use `core` and layer 2.

export { compileCall, type Input } from './call-plan.js';
export {
  markParameter,
  methodOf,
  parametersOf,
  type InputMarker,
  type Marker,
  type Parameter,
} from './parameters.js';
