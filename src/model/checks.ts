import type { ValidationArguments, ValidatorConstraintInterface } from 'class-validator';
import { ValidationUtils } from 'class-validator/cjs/validation/ValidationUtils.js';
import { asCallable, isThenable, type Class } from '../core/index.js';
import type { Rule, RuleResult } from './field-options.js';
import type { Failure, ValidationRun } from './validation-run.js';
import type { Constraint } from './validator-metadata.js';

/** A check that sees the whole object, so it runs after every property has been read. */
export type Check = (value: unknown, object: object, run: ValidationRun) => void;

/** Gives the container's instance of a constraint class that is also a component. */
export type ValidatorSource = (validatorClass: Class) => (() => unknown) | undefined;

/**
 * Whether an error is of a kind that an unexpected value causes, as `value.trim()` does on a
 * number.
 */
export function isInputFault(error: unknown): boolean {
  const name = (error as Partial<Error> | undefined)?.name ?? '';
  return ['TypeError', 'RangeError', 'SyntaxError', 'URIError'].includes(name);
}

function ruleFailures(result: RuleResult): Failure[] {
  if (result === true || result === undefined) return [];
  if (result === false) return [{ code: 'rule', message: 'is not valid' }];
  const failure = typeof result === 'string' ? { code: 'rule', message: result } : result;
  return [{ ...failure, isSentence: true }];
}

export function ruleCheck(rule: Rule<unknown>): Check {
  const callRule = asCallable(rule);
  return (value, object, run) => {
    // A rule may throw because a sibling that failed is missing. Only the sibling's failure is then
    // reported.
    const passIfSiblingFailed = (error: unknown): true => {
      if (run.failures > 0 && isInputFault(error)) return true;
      throw error;
    };
    let result: ReturnType<Rule<unknown>>;
    try {
      result = callRule(value, object);
    } catch (error) {
      result = passIfSiblingFailed(error);
    }
    if (isThenable(result)) {
      run.add(Promise.resolve<RuleResult>(result).catch(passIfSiblingFailed).then(ruleFailures));
    } else {
      for (const failure of ruleFailures(result as RuleResult)) run.add(failure);
    }
  };
}

function itemsOf(value: unknown): unknown[] | undefined {
  if (Array.isArray(value)) return value as unknown[];
  return value instanceof Set || value instanceof Map
    ? [...(value.values() as Iterable<unknown>)]
    : undefined;
}

/** Calls one class-validator constraint directly, with the arguments its executor would pass. */
export function constraintCheck(
  constraint: Constraint,
  place: Pick<ValidationArguments, 'targetName' | 'property'>,
  source: ValidatorSource,
): Check {
  const { name: code, args: constraints, each, when, message } = constraint;
  const { targetName, property } = place;
  let defaultValidator: object | undefined;
  const instance =
    source(constraint.validatorClass) ??
    (() => (defaultValidator ??= constraint.defaultValidator()));

  const failure = (validator: ValidatorConstraintInterface, args: ValidationArguments): Failure => {
    const text = ValidationUtils.replaceMessageSpecialTokens(
      message ?? validator.defaultMessage?.(args) ?? '',
      args,
    );
    return text ? { code, message: text, isSentence: true } : { code, message: 'is not valid' };
  };

  const apply = (validator: ValidatorConstraintInterface, args: ValidationArguments): unknown => {
    const items = each ? itemsOf(args.value) : undefined;
    try {
      if (!items) return validator.validate(args.value, args);
      const results = items.map((item) => validator.validate(item, args));
      if (!results.some(isThenable)) return results.every(Boolean);
      return Promise.all(results.map(async (result) => result)).then((all) => all.every(Boolean));
    } catch (error) {
      if (isInputFault(error)) return false;
      throw error;
    }
  };

  return (value, object, run) => {
    if (when && !when(object, value)) return;
    const args = { targetName, property, object, value, constraints };
    const validator = instance() as
      ValidatorConstraintInterface | Promise<ValidatorConstraintInterface>;
    const result =
      validator instanceof Promise
        ? validator.then((resolved) => apply(resolved, args))
        : apply(validator, args);
    if (result === true) return;
    if (isThenable(result)) {
      run.add(
        Promise.resolve(result).then(async (valid) =>
          valid ? [] : [failure(await validator, args)],
        ),
      );
    } else if (!result) {
      run.add(failure(validator as ValidatorConstraintInterface, args));
    }
  };
}
