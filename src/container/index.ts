// Dependency injection. This folder records lifetimes and providers, checks the dependency graph at
// boot, and creates instances through inversify. It may use only `core`.

export { attachTo } from './attachments.js';
export { Container, whenReady, type Dependency } from './container.js';
export { Inject, InjectAll, injectionsOf, Optional } from './inject.js';
export {
  componentMetadata,
  isSupplied,
  markComponent,
  markSupplied,
  Scoped,
  Singleton,
  Transient,
  type ComponentOptions,
} from './lifetimes.js';
export type { ProviderSet } from './provider-set.js';
export { namesClass, requirementOf, type Requirement } from './requirement.js';
export type { Dependencies } from './dependency-map.js';
