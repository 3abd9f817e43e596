export type { App } from './app.js';
export { bootstrap, type BootstrapOptions } from './bootstrap.js';
export { createApp } from './create-app.js';
export type { AppOptions } from './options.js';
