import { isDate } from 'node:util/types';
import { isCalendarDate, isStorableInstant, parseInstant, parseTime } from './calendar.js';
import {
  compareDecimals,
  DEFAULT_PRECISION,
  DEFAULT_SCALE,
  formatDecimal,
  parseDecimal,
} from './decimal.js';
import type { AnyOptions } from './field-options.js';
import type { ScalarKind } from './field-spec.js';
import { emailReader, plural, readUuid, stringReader } from './text-readers.js';
import type { Reader, ValidationRun } from './validation-run.js';

type Bound = NonNullable<AnyOptions['min']>;
type RangeCheck<T> = (value: T, run: ValidationRun) => T | undefined;

const boundText = (bound: Bound): string => (isDate(bound) ? bound.toISOString() : String(bound));

function rangeCheck<T>(
  { min, max }: AnyOptions,
  parse: (bound: Bound) => T,
  isLess: (a: T, b: T) => boolean = (a, b) => a < b,
): RangeCheck<T> {
  const low =
    min === undefined
      ? undefined
      : { value: parse(min), message: `must be at least ${boundText(min)}` };
  const high =
    max === undefined
      ? undefined
      : { value: parse(max), message: `must be at most ${boundText(max)}` };
  return (value, run) => {
    if (low && isLess(value, low.value)) return run.fail('min', low.message);
    if (high && isLess(high.value, value)) return run.fail('max', high.message);
    return value;
  };
}

function numberReader(options: AnyOptions, isInteger: boolean): Reader {
  const min = Number(options.min ?? (isInteger ? Number.MIN_SAFE_INTEGER : -Infinity));
  const max = Number(options.max ?? (isInteger ? Number.MAX_SAFE_INTEGER : Infinity));
  return (value, run) => {
    if (
      typeof value !== 'number' ||
      !(isInteger ? Number.isInteger(value) : Number.isFinite(value))
    ) {
      return run.fail('type', isInteger ? 'must be an integer' : 'must be a number');
    }
    if (value < min) return run.fail('min', `must be at least ${min}`);
    return value > max ? run.fail('max', `must be at most ${max}`) : value;
  };
}

function decimalReader(options: AnyOptions): Reader {
  const { scale = DEFAULT_SCALE, precision = DEFAULT_PRECISION } = options;
  const example = `"${formatDecimal({ negative: false, whole: '12', fraction: '' }, scale)}"`;
  const inRange = rangeCheck(
    options,
    (bound) => parseDecimal(String(bound)),
    (a, b) => a !== undefined && b !== undefined && compareDecimals(a, b) < 0,
  );
  return (value, run) => {
    if (typeof value !== 'string') {
      return run.fail('type', `must be a decimal in a string, such as ${example}`);
    }
    const parts = parseDecimal(value);
    if (!parts) return run.fail('format', `must be a decimal, such as ${example}`);
    if (parts.fraction.length > scale) {
      return run.fail('scale', `must have at most ${plural(scale, 'digit')} after the point`);
    }
    if (parts.whole.length > precision - scale) {
      return run.fail(
        'precision',
        `must have at most ${plural(precision - scale, 'digit')} before the point`,
      );
    }
    return inRange(parts, run) === undefined ? undefined : formatDecimal(parts, scale);
  };
}

function bigintReader({ min = -(2n ** 63n), max = 2n ** 63n - 1n }: AnyOptions): Reader {
  const inRange = rangeCheck({ min, max }, (bound) => BigInt(boundText(bound)));
  return (value, run) => {
    if (typeof value !== 'string' && typeof value !== 'bigint') {
      return run.fail('type', 'must be an integer in a string, such as "12"');
    }
    if (!/^[+-]?\d{1,40}$/.test(String(value))) {
      return run.fail('format', 'must be a 64-bit integer');
    }
    return inRange(BigInt(value), run)?.toString();
  };
}

function calendarReader(
  options: AnyOptions,
  parse: (text: string) => string | undefined,
  form: string,
): Reader {
  const inRange = rangeCheck(options, (bound) => parse(boundText(bound)) ?? '');
  return (value, run) => {
    const parsed = typeof value === 'string' ? parse(value) : undefined;
    if (parsed !== undefined) return inRange(parsed, run);
    return run.fail(typeof value === 'string' ? 'format' : 'type', `must be ${form}`);
  };
}

function instantReader(options: AnyOptions): Reader {
  const inRange = rangeCheck(options, (bound) => new Date(boundText(bound)));
  return (value, run) => {
    const date = typeof value === 'string' ? parseInstant(value) : value;
    if (isDate(date) && isStorableInstant(date)) return inRange(date, run);
    const message = 'must be a date and time with an offset, such as "2026-03-01T09:30:00Z"';
    return run.fail(typeof value === 'string' ? 'format' : 'type', message);
  };
}

const readBoolean: Reader = (value, run) =>
  typeof value === 'boolean' ? value : run.fail('type', 'must be true or false');

export const SCALAR_READERS: Readonly<Record<ScalarKind, (options: AnyOptions) => Reader>> = {
  string: (options) => stringReader(options),
  email: emailReader,
  uuid: () => readUuid,
  integer: (options) => numberReader(options, true),
  number: (options) => numberReader(options, false),
  boolean: () => readBoolean,
  decimal: decimalReader,
  bigint: bigintReader,
  date: (options) =>
    calendarReader(
      options,
      (text) => (isCalendarDate(text) ? text : undefined),
      'a date, as YYYY-MM-DD',
    ),
  time: (options) => calendarReader(options, parseTime, 'a time, as HH:MM:SS'),
  datetime: instantReader,
};

export function enumReader(values: readonly unknown[]): Reader {
  const allowed = new Set(values);
  const message = `must be one of: ${values.join(', ')}`;
  return (value, run) => (allowed.has(value) ? value : run.fail('enum', message));
}
