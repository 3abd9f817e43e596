export type { App } from './app.js';
export { bootstrap, type BootstrapOptions } from './bootstrap.js';
export { createApp, createMigrator } from './create-app.js';
export type { AppOptions } from './options.js';
