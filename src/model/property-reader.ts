import { isDate } from 'node:util/types';
import { isCalendarDate, parseInstant } from './calendar.js';
import {
  constraintCheck,
  isInputFault,
  ruleCheck,
  type Check,
  type ValidatorSource,
} from './checks.js';
import { CONSTRAINT_MEANINGS } from './constraint-keywords.js';
import type { Property } from './description.js';
import { withOptions, type FieldSpec } from './field-spec.js';
import { fromText, type Conversion } from './from-text.js';
import type { Inference } from './infer-field.js';
import type { Reader, ValidationRun } from './validation-run.js';

/** Reads a value that is present. */
export type PropertyReader = (value: unknown, run: ValidationRun, input: object) => unknown;

const isNested = (spec: FieldSpec): boolean =>
  'item' in spec ? isNested(spec.item) : spec.kind === 'object' || spec.kind === 'union';

/** Converts as `@Type(() => Date)` and the like do, but leaves an invalid value to be rejected. */
function typeConversion(spec: FieldSpec): Conversion {
  if (spec.kind === 'array') {
    const item = typeConversion(spec.item);
    return (value) => (Array.isArray(value) ? value.map(item) : value);
  }
  if (spec.kind === 'string') {
    return (value) =>
      typeof value === 'number' || typeof value === 'boolean' ? String(value) : value;
  }
  if (spec.kind !== 'datetime') return fromText(spec);
  return (value) => {
    if (typeof value !== 'string') return value;
    return isCalendarDate(value) ? new Date(value) : (parseInstant(value) ?? value);
  };
}

function withTransform(
  { input: { transform } }: Property,
  read: Reader,
  before?: Conversion,
): PropertyReader {
  if (!transform) return before ? (value, run) => read(before(value), run) : read;
  return (value, run, input) => {
    let transformed: unknown;
    try {
      transformed = transform(before ? before(value) : value, input);
    } catch (error) {
      if (!isInputFault(error)) throw error;
      return value === undefined ? undefined : run.fail('invalid', 'is not valid');
    }
    return transformed === undefined ? undefined : read(transformed, run);
  };
}

/** For a property without a `Field`, only structure is read here. Its constraints do the rest. */
function inferredReader(
  property: Property,
  inference: Inference,
  text: boolean,
  compile: (spec: FieldSpec) => Reader,
): PropertyReader {
  const { spec } = property;
  if (isNested(spec)) {
    const read = compile(withOptions(spec, { nullable: spec.options.optional }));
    return withTransform(property, read);
  }
  const convert = typeConversion(spec);
  const itemKind = 'item' in spec ? spec.item.kind : spec.kind;
  const steps: Conversion[] = [];
  if (text) steps.push(fromText(spec));
  if (itemKind === 'datetime') steps.push(convert);
  if (spec.kind === 'array' && spec.asSet) {
    steps.push((value) => (Array.isArray(value) ? new Set(value) : value));
  }
  // A `@Transform` without `@Type` is written for the raw text, so conversion comes after it.
  const isFreeForm = itemKind === 'json';
  const after: Reader = (value, run) =>
    steps.reduce((result, step) => step(result), isFreeForm ? run.exact(value) : value);
  return withTransform(property, after, inference.converts ? convert : undefined);
}

export function propertyReader(
  property: Property,
  text: boolean,
  compile: (spec: FieldSpec) => Reader,
): PropertyReader {
  return property.inference
    ? inferredReader(property, property.inference, text, compile)
    : withTransform(property, compile(withOptions(property.spec, { rules: undefined })));
}

/**
 * Compiles the check that a value has its property's declared type. The check returns a message if
 * not.
 */
function typeFault({
  spec,
  inference,
}: Property): ((value: unknown) => string | undefined) | undefined {
  const expects = inference?.expects;
  if (expects) return (value) => (typeof value === expects ? undefined : `must be a ${expects}`);
  if (!inference || isNested(spec)) return undefined;
  if (spec.kind === 'datetime') return (value) => (isDate(value) ? undefined : 'must be a date');
  if (spec.kind !== 'array') return undefined;
  return (value) => (Array.isArray(value) || value instanceof Set ? undefined : 'must be an array');
}

/**
 * Compiles a property's rules and class-validator constraints. Returns undefined if it has none.
 */
export function propertyCheck(
  property: Property,
  targetName: string,
  source: ValidatorSource,
): Check | undefined {
  const { name, spec, validation, inference, partial } = property;
  const { constraints, conditions, optional } = validation;
  const rules = (spec.options.rules ?? []).map(ruleCheck);
  const checks = constraints.map((constraint) =>
    constraintCheck(constraint, { targetName, property: name }, source),
  );
  // A custom constraint may query a database with the value, so it never sees one of the wrong
  // type.
  const builtIn = checks.filter((_, index) => CONSTRAINT_MEANINGS[constraints[index]?.name ?? '']);
  const faultOf = typeFault(property);
  const needsValue = inference !== undefined && validation.nested;
  if (rules.length + checks.length === 0 && !faultOf && !needsValue) return undefined;
  const checksAbsence = inference !== undefined || conditions.length > 0;

  return (value, object, run) => {
    const isMissing = value === undefined || value === null;
    if (isMissing && (optional || !checksAbsence || (partial && value === undefined))) return;
    const before = run.failures;
    if (conditions.every((condition) => condition(object, value))) {
      const fault = isMissing ? undefined : faultOf?.(value);
      for (const check of fault ? builtIn : checks) check(value, object, run);
      if (run.failures > before) return;
      if (fault) run.fail('type', fault);
      else if (isMissing && needsValue) run.fail('required', 'is required');
    }
    if (isMissing) return;
    for (const rule of rules) rule(value, object, run);
  };
}
