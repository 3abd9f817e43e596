import { checkSettings, nearest, plainOf, type Sources } from '../config/index.js';
import type { ProblemList } from '../core/index.js';
import type { AppOptions } from './options.js';
import { APP_SETTINGS } from './settings-shape.js';

/** These options hold classes or functions, or say where settings come from, so only code can set them. */
const CODE_ONLY_KEYS = [
  'components',
  'providers',
  'routes',
  'modules',
  'middleware',
  'guards',
  'errorFormat',
  'config',
];

/** The options that a file or a variable can set. */
export const CONFIGURABLE_KEYS = Object.keys(APP_SETTINGS).filter(
  (key) => !CODE_ONLY_KEYS.includes(key),
);

/** Picks Tenon's own settings out of the config files and variables, and checks them. */
export function optionsIn({ tree }: Sources, problems: ProblemList): AppOptions {
  const entries = Object.entries(plainOf(tree) as object).filter(([key]) =>
    CONFIGURABLE_KEYS.includes(key),
  );
  const origin = (member: string): string => nearest(tree, member.split('.')).entry.origin;
  return checkSettings(Object.fromEntries(entries), APP_SETTINGS, {
    problems,
    code: 'TENON_INVALID_SETTING',
    origin,
    isText: true,
  });
}
