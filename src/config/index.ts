// Settings from files, environment variables and secret stores, and the live state that changes
// while an app runs. It may use `core`, `container` and `model`.

export { ANY_KEY, checkSettings, expect, type SettingsShape } from './check-settings.js';
export { configModule, type ConfigModule } from './config-module.js';
export type { Change } from './flow/changes.js';
export { Flow, type FlowOptions } from './flow/flow.js';
export { flowOf, InjectFlow } from './flow/inject-flow.js';
export { LiveValue, type LiveOptions } from './live/live-value.js';
export { Live } from './live/live.js';
export { readSettingsFile, readText } from './read-file.js';
export { Config } from './section.js';
export { loadConfig, Settings } from './settings.js';
export { CONFIG_OPTIONS, readSources, type ConfigOptions, type Sources } from './sources.js';
export { isPlain, nearest, plainOf } from './tree.js';
export { isVariableName } from './variables.js';
