import { ANY_KEY, checkSettings, type SettingsShape } from '../config/index.js';
import { isRecord, type ProblemList } from '../core/index.js';
import type { AppOptions } from './options.js';
import { APP_SETTINGS } from './settings-shape.js';

/** Reports what is wrong with options from one place, and returns the valid ones. */
export function checkOptions(options: object, origin: string, problems: ProblemList): AppOptions {
  return checkSettings(options, APP_SETTINGS, { problems, code: 'TENON_INVALID_SETTING', origin });
}

function merge(
  earlier: unknown,
  later: unknown,
  shape: SettingsShape[string] | undefined,
): unknown {
  // Switching a feature on must not drop its options, such as the token of the metrics.
  if (typeof shape === 'function' && isRecord(earlier)) {
    if (later === true) return earlier;
    if (shape.members && isRecord(later)) return { ...earlier, ...later };
  }
  if (typeof shape !== 'object') return Array.isArray(earlier) ? earlier.concat(later) : later;
  const merged: Record<string, unknown> = { ...(earlier as object | undefined) };
  for (const [key, value] of Object.entries(later as object)) {
    merged[key] = merge(merged[key], value, shape[key] ?? shape[ANY_KEY]);
  }
  return merged;
}

/** Merges checked options. Lists add up, a section is merged key by key, and later values win. */
export function mergeOptions(...layers: readonly AppOptions[]): AppOptions {
  return layers.reduce((merged, layer) => merge(merged, layer, APP_SETTINGS) as AppOptions, {});
}
