// Composes an app: it merges the options, discovers the classes, sets up every feature, and starts
// and stops the result. It may use every folder of layers 1 to 5.

export { startApp, type App } from './app.js';
export type { CompiledApp } from './compile-app.js';
export { bootstrap, type BootstrapOptions } from './bootstrap.js';
export { compileOptions, createApp, createMigrator } from './create-app.js';
export { effectiveSettings } from './effective-settings.js';
export { importFailure } from './import-failure.js';
export { prepareLaunch, type Launch } from './launch.js';
export { mergeOptions } from './merge-options.js';
export { type AppOptions } from './options.js';
export {
  bareProject,
  isInProject,
  PROJECT_FILE,
  readProject,
  type Project,
} from './project-file.js';
export { closeOnSignals } from './signals.js';
