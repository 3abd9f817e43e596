export { startApp, type App } from './app.js';
export type { CompiledApp } from './compile-app.js';
export { bootstrap, type BootstrapOptions } from './bootstrap.js';
export { compileOptions, createApp, createMigrator } from './create-app.js';
export type { AppOptions } from './options.js';
