import { inspect } from 'node:util';
import {
  isClass,
  messageOf,
  parseSize,
  type Class,
  type ProblemList,
  type Site,
} from '../core/index.js';
import { DEFAULT_PRECISION, DEFAULT_SCALE, parseDecimal } from './decimal.js';
import { isModel } from './describe.js';
import type { FieldSpec, ScalarKind } from './field-spec.js';
import { enumReader, SCALAR_READERS } from './scalar-readers.js';
import { ValidationRun, type Reader } from './validation-run.js';

const COMMON_OPTIONS = [
  ...['optional', 'nullable', 'default', 'generate', 'readOnly', 'writeOnly', 'unique', 'index'],
  ...['column', 'description', 'example', 'deprecated', 'rules'],
];
const RANGE_OPTIONS = ['min', 'max'];
const REFERENCE_OPTIONS = ['references', 'onDelete'];
const TEXT_OPTIONS = ['minLength', 'maxLength', 'pattern'];
const OPTIONS_BY_KIND: Partial<Record<FieldSpec['kind'], readonly string[]>> = {
  string: [...TEXT_OPTIONS, 'password'],
  email: TEXT_OPTIONS,
  secret: TEXT_OPTIONS,
  integer: [...RANGE_OPTIONS, ...REFERENCE_OPTIONS],
  uuid: REFERENCE_OPTIONS,
  file: ['maxSize', 'types'],
  number: RANGE_OPTIONS,
  bigint: RANGE_OPTIONS,
  decimal: [...RANGE_OPTIONS, 'scale', 'precision'],
  date: RANGE_OPTIONS,
  time: RANGE_OPTIONS,
  datetime: RANGE_OPTIONS,
  array: ['minItems', 'maxItems', 'uniqueItems'],
};

const isScalar = (kind: string): kind is ScalarKind => kind in SCALAR_READERS;

function firstErrorOf(read: Reader, value: unknown): string | undefined {
  const run = new ValidationRun();
  read(value, run);
  const errors = run.errors();
  return Array.isArray(errors) ? errors[0]?.message.replace(/^The body /, 'it ') : undefined;
}

function decimalFault({ options }: FieldSpec): string | undefined {
  const { scale = DEFAULT_SCALE, precision = DEFAULT_PRECISION, min = 0, max = 0 } = options;
  // These are MariaDB's limits, which are the narrowest among the databases.
  const fits = scale >= 0 && scale <= 30 && precision >= Math.max(scale, 1) && precision <= 65;
  if (!fits || !Number.isInteger(scale) || !Number.isInteger(precision)) {
    return 'needs a scale from 0 to 30, and a precision from the scale to 65';
  }
  return parseDecimal(String(min)) && parseDecimal(String(max))
    ? undefined
    : 'has a bound that is not a decimal';
}

/** Says what is contradictory in a field's options, as the end of a sentence. */
function faultOf(spec: FieldSpec): string | undefined {
  const { kind, options } = spec;
  const { minLength = 0, maxLength = Infinity, minItems = 0, maxItems = Infinity } = options;
  if (options.default !== undefined && options.generate) return 'has both "default" and "generate"';
  if (typeof options.default === 'function') {
    return 'has a function as "default", which belongs in "generate"';
  }
  if (options.generate !== undefined && typeof options.generate !== 'function') {
    return 'has a "generate" that is not a function, such as Generate.uuid()';
  }
  if (kind === 'secret' && options.default !== undefined) return 'is a secret with a default';
  if (options.default === null && !options.nullable) return 'defaults to null but is not nullable';
  if (options.pattern !== undefined && typeof options.pattern.test !== 'function') {
    return 'has a "pattern" that is not a RegExp';
  }
  if (minLength > maxLength || minItems > maxItems) return 'has a minimum above its maximum';
  if (spec.role === 'computed' && !spec.compute) {
    return 'is computed, but has neither a function nor a getter';
  }
  if (options.maxSize !== undefined && parseSize(options.maxSize) === undefined) {
    return 'has a "maxSize" that is not a size such as "5mb"';
  }
  if (options.types?.some((type) => !type.includes('/'))) {
    return 'has "types" that are not media types such as "image/png"';
  }
  if (options.onDelete !== undefined && !options.references) {
    return 'has "onDelete" but no "references"';
  }
  if (kind === 'enum' && spec.values.length === 0) return 'is an enum with no values';
  const decimal = kind === 'decimal' ? decimalFault(spec) : undefined;
  return decimal ?? invalidOptionValue(spec);
}

function scalarReaderOf(spec: FieldSpec): Reader | undefined {
  if (spec.kind === 'enum') return enumReader(spec.values);
  return isScalar(spec.kind) ? SCALAR_READERS[spec.kind](spec.options) : undefined;
}

/** Says which of `min`, `max` and `default` the field's reader would reject. */
function invalidOptionValue(spec: FieldSpec): string | undefined {
  const read = scalarReaderOf(spec);
  if (!read) return undefined;
  const isReadFromText = spec.kind === 'decimal' || spec.kind === 'bigint';
  for (const key of ['min', 'max', 'default'] as const) {
    const value = spec.options[key];
    if (value === undefined || value === null) continue;
    // The bounds of these kinds may be numbers, although their values are text.
    const input = isReadFromText && key !== 'default' ? String(spec.options[key]) : value;
    const reason = firstErrorOf(read, input);
    if (reason) return `refuses its own "${key}": ${reason}`;
  }
  return undefined;
}

function nestedClass(target: () => Class): unknown {
  try {
    return target();
  } catch {
    return undefined;
  }
}

/**
 * Reports what is wrong with a field and the fields inside it. Returns a field that is safe to
 * compile, so that the boot can go on to find the other problems. `visit` gets each nested class.
 */
export function checkField(
  spec: FieldSpec,
  site: Site,
  problems: ProblemList,
  visit: (target: Class) => void,
): FieldSpec {
  const refuse = (predicate: string, fix: string): FieldSpec => {
    problems.at(site, 'TENON_INVALID_FIELD', `${predicate}.`, fix);
    // A model first met in a result is described after the boot, and must keep its secrets anyway.
    return { kind: 'json', options: { optional: true, writeOnly: spec.options.writeOnly } };
  };
  if (spec.kind === 'invalid' || spec.kind === 'object') {
    const shape = spec.kind === 'invalid' ? spec.shape : nestedClass(spec.target);
    if (spec.kind === 'invalid' || !isClass(shape) || !isModel(shape)) {
      const shapeName = isClass(shape) ? shape.name : inspect(shape, { depth: 0 });
      return refuse(
        `is described by ${shapeName}, which is not a model, a field or a schema`,
        'Give the class @Model() and fields. Name a nested class with Field.object(() => Class) or @Type(() => Class).',
      );
    }
  }
  problems.checkOptions(site, spec.options, [
    ...COMMON_OPTIONS,
    ...(OPTIONS_BY_KIND[spec.kind] ?? []),
  ]);
  let fault: string | undefined;
  try {
    fault = faultOf(spec);
  } catch (error) {
    fault = `has an option that cannot be used: ${messageOf(error)}`;
  }
  if (fault) return refuse(fault, "Correct the field's options.");
  if (spec.kind === 'object') visit(spec.target());
  if (spec.kind === 'union') {
    for (const member of spec.discriminator.members.values()) visit(member);
  }
  return 'item' in spec ? { ...spec, item: checkField(spec.item, site, problems, visit) } : spec;
}
