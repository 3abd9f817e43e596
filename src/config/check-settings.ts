import { isRecord, parseJson, suggest, type ErrorCode, type ProblemList } from '../core/index.js';
import { fromText } from '../model/index.js';
import { listOf } from './read-value.js';
import { isPlain } from './tree.js';

/**
 * Checks a setting. It returns what the value should have been, or undefined if the value is fine.
 */
export interface Expectation {
  (value: unknown): string | undefined;
  /** Text that matches this is a path, so Windows backslashes in it become slashes. */
  readonly path?: RegExp;
  /** The shape of the value's members, which applies only if the value is an object. */
  readonly members?: SettingsShape;
}

interface Report {
  readonly problems: ProblemList;
  readonly code: ErrorCode;
  readonly origin: string | ((member: string) => string);
  /**
   * True if the settings come from files and variables, so that text is converted to the expected
   * type.
   */
  readonly isText?: boolean;
}

/** The key that stands, in a shape, for any key that the user names. */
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
  path: (path = /^/): Expectation =>
    Object.assign(
      expecting('text', (value) => typeof value === 'string'),
      { path },
    ),
  switchOr: (members?: SettingsShape): Expectation =>
    Object.assign(
      expecting(
        'true, false, or options',
        (value) => typeof value === 'boolean' || isRecord(value),
      ),
      { members },
    ),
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

/**
 * Converts "true" and "false" at every depth. The options of a library have no declared types, but
 * the text "false" is never meant as text.
 */
function withBooleans(value: unknown): unknown {
  if (value === 'true' || value === 'false') return value === 'true';
  return isPlain(value)
    ? Object.fromEntries(Object.entries(value).map(([key, member]) => [key, withBooleans(member)]))
    : value;
}

/**
 * Converts a value from a file or variable to the first form that the expectation accepts. An empty
 * value unsets a setting unless the setting is text, because YAML reads `#abc` as null.
 */
function convertSetting(value: unknown, expected: Expectation | SettingsShape): unknown {
  const check = typeof expected === 'function' ? expected : expect.object;
  if ((value === null || value === '') && check('text') !== undefined) return undefined;
  if (typeof value !== 'string') {
    return check === expected && !check.members ? withBooleans(value) : value;
  }
  const text = check.path?.test(value) ? value.replaceAll('\\', '/') : value;
  const parsed = parseJson(text);
  const candidates = [
    typeof parsed === 'string' ? undefined : parsed,
    text,
    fromText({ kind: 'boolean', options: {} })(text),
    listOf(text),
  ];
  const isAccepted = (candidate: unknown): boolean =>
    candidate !== undefined && candidate !== null && check(candidate) === undefined;
  return candidates.find(isAccepted) ?? text;
}

/** Reports each unknown key and unusable value, and returns the settings without them. */
export function checkSettings(
  settings: object,
  shape: SettingsShape,
  report: Report,
  path = '',
): Record<string, unknown> {
  const valid: Record<string, unknown> = {};
  for (const [key, raw] of Object.entries(settings) as [string, unknown][]) {
    const member = path + key;
    const refuse = (predicate: string, fix: string): void => {
      const origin = typeof report.origin === 'string' ? report.origin : report.origin(member);
      const message = `"${member}" in ${origin} ${predicate}.`;
      report.problems.report({ code: report.code, message, fix, member });
    };
    const expected = Object.hasOwn(shape, key) ? shape[key] : shape[ANY_KEY];
    const value = report.isText && expected ? convertSetting(raw, expected) : raw;
    if (value === undefined) continue;
    if (expected === undefined) {
      refuse('is not a setting', suggest(key, Object.keys(shape)));
      continue;
    }
    const fault = typeof expected === 'function' ? expected(value) : expect.object(value);
    const members = typeof expected === 'function' ? expected.members : expected;
    if (fault !== undefined) {
      const hint = fault === 'text' ? ', in quotes' : '';
      refuse('has a value that cannot be used', `Make it ${fault}${hint}.`);
    } else {
      valid[key] =
        members && isRecord(value) ? checkSettings(value, members, report, `${member}.`) : value;
    }
  }
  return valid;
}
