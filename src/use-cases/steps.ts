import { namesClass } from '../container/index.js';
import {
  isRecord,
  parameterTypes,
  suggest,
  type Class,
  type FieldError,
  type ProblemList,
} from '../core/index.js';
import { KIND_OF_TYPE, throwIfInvalid } from '../model/index.js';
import type { Signature } from './signature.js';
import type { Step } from './use-case.js';

type Values = Record<string, unknown>;

const isKnownType = (type: unknown): boolean => KIND_OF_TYPE.has(type) || namesClass(type);

/** Says whether a step's parameters are the first ones of `execute`, as far as their types are known at run time. */
function takesSameArguments(
  stepTypes: readonly unknown[],
  executeTypes: readonly unknown[],
): boolean {
  if (stepTypes.length > executeTypes.length) return false;
  return stepTypes.every((type, index) => {
    const expected = executeTypes[index];
    return !isKnownType(type) || !isKnownType(expected) || type === expected;
  });
}

export function checkSteps(
  target: Class,
  steps: readonly Step[],
  { fields, params }: Signature,
  problems: ProblemList,
): void {
  const executeTypes = parameterTypes(target, 'execute');
  for (const { kind, member, field, when } of steps) {
    const refuse = (predicate: string, fix: string): void =>
      problems.at({ class: target.name, member }, 'TENON_INVALID_USE_CASE', predicate, fix);
    const isParam = kind === 'rule' && params.has(field ?? '');
    const commandFields = field === undefined || isParam ? when : [...when, field];
    for (const name of commandFields) {
      if (!fields.includes(name)) {
        refuse(`names "${name}", which the command does not have.`, suggest(name, fields));
      }
    }
    if (executeTypes && !takesSameArguments(parameterTypes(target, member) ?? [], executeTypes)) {
      refuse(
        'has other parameters than execute.',
        'It gets the same arguments, so declare the first of them in the same order.',
      );
    }
  }
}

/** Sets the field on a copy, so that an immutable command stays so, and a transaction that is tried again starts afresh. */
function withField(command: Values, field: string, value: unknown): Values {
  const copy = Object.assign(
    Object.create(Object.getPrototypeOf(command) as object) as Values,
    command,
    { [field]: value },
  );
  return Object.isFrozen(command) ? Object.freeze(copy) : copy;
}

/** A rule that fails returns a message, `{ code, message }`, or a value that says nothing, such as false. */
function detailsOf(result: unknown): Partial<FieldError> {
  if (typeof result === 'string') return { message: result };
  return isRecord(result) ? result : {};
}

function violationOf({ field = '' }: Step, result: unknown): FieldError {
  const { code = 'rule', message = `${field || 'The command'} is not valid` } = detailsOf(result);
  return { in: 'body', field, code, message };
}

/** Runs the computes in order, replacing the command at `index` of `args`, and then every rule. */
export async function runSteps(
  steps: readonly Step[],
  instance: object,
  args: unknown[],
  index: number,
): Promise<void> {
  const command = (): Values | undefined => args[index] as Values | undefined;
  const applies = ({ when }: Step): boolean =>
    when.length === 0 || when.some((name) => command()?.[name] !== undefined);
  const call = ({ member }: Step): unknown =>
    Reflect.apply(Reflect.get(instance, member) as () => unknown, instance, args);
  for (const step of steps) {
    const before = command();
    if (step.kind === 'compute' && before && applies(step)) {
      args[index] = withField(before, step.field ?? '', await call(step));
    }
  }
  const errors: FieldError[] = [];
  const rules = steps.filter((step) => step.kind === 'rule' && applies(step));
  for (const rule of rules) {
    const result = await call(rule);
    if (result !== true) errors.push(violationOf(rule, result));
  }
  return throwIfInvalid(errors);
}
