import { suggest, type ErrorCode, type ProblemList } from '../core/index.js';
import { isRecord } from '../model/index.js';

/** Says what a value should have been, or nothing when it is fine. */
export type Expectation = (value: unknown) => string | undefined;

/** In a shape, it stands for keys that the user names. */
export const ANY_KEY = '*';

export interface SettingsShape {
  readonly [key: string]: Expectation | SettingsShape;
}

const expecting =
  (what: string, test: (value: unknown) => boolean): Expectation =>
  (value) =>
    test(value) ? undefined : what;

export const expect = {
  that: expecting,
  text: expecting('text', (value) => typeof value === 'string'),
  boolean: expecting('true or false', (value) => typeof value === 'boolean'),
  object: expecting('an object', isRecord),
  list: expecting('a list', Array.isArray),
  texts: expecting(
    'a list of text',
    (value) => Array.isArray(value) && value.every((item) => typeof item === 'string'),
  ),
  integer: (min: number, max: number): Expectation =>
    expecting(
      `a whole number from ${min} to ${max}`,
      (value) => Number.isInteger(value) && Number(value) >= min && Number(value) <= max,
    ),
  oneOf: (values: readonly unknown[]): Expectation =>
    expecting(`one of: ${values.join(', ')}`, (value) => values.includes(value)),
};

/** Reports each unknown key and unusable value, and returns the settings without them. */
export function checkSettings(
  settings: object,
  shape: SettingsShape,
  report: { readonly problems: ProblemList; readonly code: ErrorCode; readonly origin: string },
  path = '',
): Record<string, unknown> {
  const valid: Record<string, unknown> = {};
  for (const [key, value] of Object.entries(settings) as [string, unknown][]) {
    const member = path + key;
    const refuse = (predicate: string, fix: string): void => {
      report.problems.report({
        code: report.code,
        message: `"${member}" in ${report.origin} ${predicate}.`,
        fix,
        member,
      });
    };
    const wanted = Object.hasOwn(shape, key) ? shape[key] : shape[ANY_KEY];
    if (value === undefined) continue;
    if (wanted === undefined) {
      refuse('is not a setting', suggest(key, Object.keys(shape)));
      continue;
    }
    const fault = typeof wanted === 'function' ? wanted(value) : expect.object(value);
    if (fault !== undefined) refuse('has a value that cannot be used', `Make it ${fault}.`);
    else
      valid[key] =
        typeof wanted === 'function'
          ? value
          : checkSettings(value as object, wanted, report, `${member}.`);
  }
  return valid;
}
