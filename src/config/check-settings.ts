import { isRecord, suggest, type ErrorCode, type ProblemList } from '../core/index.js';
import { fromText } from '../model/index.js';
import { listOf } from './read-value.js';
import { isPlain } from './tree.js';
import { parseJson } from './variables.js';

/** Says what a value should have been, or nothing when it is fine. */
export interface Expectation {
  (value: unknown): string | undefined;
  /** Matches the text that is a path, which a file may have as Windows writes it. */
  readonly path?: RegExp;
  /** It holds only when the value is an object. */
  readonly members?: SettingsShape;
}

interface Report {
  readonly problems: ProblemList;
  readonly code: ErrorCode;
  readonly origin: string | ((member: string) => string);
  /** It comes from files and variables, so text is converted to what is expected. */
  readonly isText?: boolean;
}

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

/** Nothing says what the options of a library are, but the text "false" is never meant as text. */
function withBooleans(value: unknown): unknown {
  if (value === 'true' || value === 'false') return value === 'true';
  return isPlain(value)
    ? Object.fromEntries(Object.entries(value).map(([key, member]) => [key, withBooleans(member)]))
    : value;
}

/** The first reading of a value that is as expected. Emptiness unsets a setting, unless it is text: YAML reads `#abc` as null. */
function converted(value: unknown, wanted: Expectation | SettingsShape): unknown {
  const check = typeof wanted === 'function' ? wanted : expect.object;
  if ((value === null || value === '') && check('text') !== undefined) return undefined;
  if (typeof value !== 'string') {
    return check === wanted && !check.members ? withBooleans(value) : value;
  }
  const text = check.path?.test(value) ? value.replaceAll('\\', '/') : value;
  const parsed = parseJson(text);
  const readings = [
    typeof parsed === 'string' ? undefined : parsed,
    text,
    fromText({ kind: 'boolean', options: {} })(text),
    listOf(text),
  ];
  return (
    readings.find(
      (reading) => reading !== undefined && reading !== null && check(reading) === undefined,
    ) ?? text
  );
}

/** Reports each unknown key and unusable value, and returns the settings without them. */
export function checkSettings(
  settings: object,
  shape: SettingsShape,
  report: Report,
  path = '',
): Record<string, unknown> {
  const valid: Record<string, unknown> = {};
  for (const [key, given] of Object.entries(settings) as [string, unknown][]) {
    const member = path + key;
    const refuse = (predicate: string, fix: string): void => {
      report.problems.report({
        code: report.code,
        message: `"${member}" in ${typeof report.origin === 'string' ? report.origin : report.origin(member)} ${predicate}.`,
        fix,
        member,
      });
    };
    const wanted = Object.hasOwn(shape, key) ? shape[key] : shape[ANY_KEY];
    const value = report.isText && wanted ? converted(given, wanted) : given;
    if (value === undefined) continue;
    if (wanted === undefined) {
      refuse('is not a setting', suggest(key, Object.keys(shape)));
      continue;
    }
    const fault = typeof wanted === 'function' ? wanted(value) : expect.object(value);
    const members = typeof wanted === 'function' ? wanted.members : wanted;
    if (fault !== undefined) {
      refuse(
        'has a value that cannot be used',
        `Make it ${fault}${fault === 'text' ? ', in quotes' : ''}.`,
      );
    } else {
      valid[key] =
        members && isRecord(value) ? checkSettings(value, members, report, `${member}.`) : value;
    }
  }
  return valid;
}
