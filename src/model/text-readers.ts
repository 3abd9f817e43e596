import type * as validators from 'class-validator';
import { isEmail } from 'class-validator/cjs/decorator/string/IsEmail.js';
import { lazyRequire } from '../core/index.js';
import type { AnyOptions, PasswordStrength } from './field-options.js';
import type { Reader, ValidationRun } from './validation-run.js';

type Check = (value: string, run: ValidationRun) => void;

const UUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i;
const SURROGATE_PAIR = /[\uD800-\uDBFF][\uDC00-\uDFFF]/g;

/** The longest address that SMTP can carry (RFC 5321, section 4.5.3.1.3). */
export const MAX_EMAIL_LENGTH = 254;

export const plural = (count: number, noun: string): string =>
  `${count} ${noun}${count === 1 ? '' : 's'}`;

const codePoints = (text: string): number => text.replace(SURROGATE_PAIR, ' ').length;

function passwordCheck(overrides: PasswordStrength): Check {
  const strength = {
    minLength: 8,
    minLowercase: 1,
    minUppercase: 1,
    minNumbers: 1,
    minSymbols: 1,
    ...overrides,
  };
  const needs = [
    [strength.minLength, 'character'],
    [strength.minLowercase, 'lower-case letter'],
    [strength.minUppercase, 'upper-case letter'],
    [strength.minNumbers, 'digit'],
    [strength.minSymbols, 'symbol'],
  ] as const;
  const wanted = needs.filter(([count]) => count > 0).map(([count, noun]) => plural(count, noun));
  const message = `must have at least ${new Intl.ListFormat('en-GB').format(wanted)}`;
  // This validator is loaded late, because it brings a hundred others with it.
  const { isStrongPassword } = lazyRequire(
    'class-validator/cjs/decorator/string/IsStrongPassword.js',
  ) as typeof validators;
  return (value, run) => {
    if (!isStrongPassword(value, { ...strength })) run.fail('password', message);
  };
}

function formatChecks({ pattern, password }: AnyOptions): Check[] {
  const checks: Check[] = [];
  if (pattern) {
    // A global or sticky expression would remember where its last match ended.
    const stateless = new RegExp(pattern.source, pattern.flags.replace(/[gy]/g, ''));
    checks.push((value, run) => {
      if (!stateless.test(value)) run.fail('pattern', `must match ${String(stateless)}`);
    });
  }
  if (password) checks.push(passwordCheck(password === true ? {} : password));
  return checks;
}

export function stringReader(options: AnyOptions, extra: readonly Check[] = []): Reader {
  const { minLength = 0, maxLength = Infinity } = options;
  const checks = [...extra, ...formatChecks(options)];
  return (value, run) => {
    if (typeof value !== 'string') return run.fail('type', 'must be a string');
    // A code point is one or two UTF-16 units, so most strings need no counting.
    if (value.length > maxLength && codePoints(value) > maxLength) {
      return run.fail('maxLength', `must have at most ${plural(maxLength, 'character')}`);
    }
    if (value.length < minLength * 2 && codePoints(value) < minLength) {
      return run.fail('minLength', `must have at least ${plural(minLength, 'character')}`);
    }
    for (const check of checks) check(value, run);
    return value;
  };
}

export function emailReader(options: AnyOptions): Reader {
  const check: Check = (value, run) => {
    if (!value.isWellFormed() || !isEmail(value)) run.fail('format', 'must be an email address');
  };
  return stringReader({ maxLength: MAX_EMAIL_LENGTH, ...options }, [check]);
}

export const readUuid: Reader = (value, run) => {
  if (typeof value !== 'string') return run.fail('type', 'must be a string');
  return UUID.test(value) ? value.toLowerCase() : run.fail('format', 'must be a UUID');
};
