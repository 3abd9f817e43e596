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

export function checkSteps(
  target: Class,
  steps: readonly Step[],
  { fields, params }: Signature,
  problems: ProblemList,
): void {
  const wanted = parameterTypes(target, 'execute');
  const isKnown = (type: unknown): boolean => KIND_OF_TYPE.has(type) || namesClass(type);
  for (const { kind, member, field, when } of steps) {
    const refuse = (predicate: string, fix: string): void =>
      problems.at({ class: target.name, member }, 'TENON_INVALID_USE_CASE', predicate, fix);
    const isParam = kind === 'rule' && params.has(field ?? '');
    for (const name of [...when, ...(field === undefined || isParam ? [] : [field])]) {
      if (!fields.includes(name)) {
        refuse(`names "${name}", which the command does not have.`, suggest(name, fields));
      }
    }
    const taken = parameterTypes(target, member) ?? [];
    if (
      wanted &&
      taken.some(
        (type, index) =>
          index >= wanted.length ||
          (isKnown(type) && isKnown(wanted[index]) && type !== wanted[index]),
      )
    ) {
      refuse(
        'has other parameters than execute.',
        'It gets the same arguments, so declare the first of them in the same order.',
      );
    }
  }
}

/** A copy, so that an immutable command stays so, and a transaction that is tried again starts afresh. */
function withField(command: Values, field: string, value: unknown): Values {
  const copy = Object.assign(
    Object.create(Object.getPrototypeOf(command) as object) as Values,
    command,
    { [field]: value },
  );
  return Object.isFrozen(command) ? Object.freeze(copy) : copy;
}

function violationOf({ field = '' }: Step, verdict: unknown): FieldError {
  const { code = 'rule', message = `${field || 'The command'} is not valid` } = (
    isRecord(verdict) ? verdict : typeof verdict === 'string' ? { message: verdict } : {}
  ) as Partial<FieldError>;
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
  for (const step of steps.filter((each) => each.kind === 'rule' && applies(each))) {
    const verdict = await call(step);
    if (verdict !== true) errors.push(violationOf(step, verdict));
  }
  return throwIfInvalid(errors);
}
