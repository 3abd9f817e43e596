export { ANY_KEY, checkSettings, expect, type SettingsShape } from './check-settings.js';
export { readSettingsFile } from './read-file.js';
