import { asCallable, generateFunction, isRecord, literal } from '../core/index.js';
import { isInputFault, type Check, type ValidatorSource } from './checks.js';
import {
  inputKey,
  isKept,
  isRequiredInput,
  type InputView,
  type ModelDescription,
  type Property,
} from './description.js';
import type { FieldSpec } from './field-spec.js';
import { propertyCheck, propertyReader, type PropertyReader } from './property-reader.js';
import type { Reader, ValidationRun } from './validation-run.js';

type Values = Record<string, unknown>;

export interface ObjectReading {
  readonly view: InputView;
  readonly text: boolean;
  readonly trusted: boolean;
  readonly compile: (spec: FieldSpec) => Reader;
  readonly validators: ValidatorSource;
}

/** What the reader does for one property. */
interface Slot {
  readonly name: string;
  /** The key in the input, or undefined for a property that clients cannot send. */
  readonly key: string | undefined;
  /** True for a key such as `constructor`, which every object has even when nobody sent it. */
  readonly isInherited: boolean;
  readonly read: PropertyReader;
  /**
   * True if `read` runs for an absent key, since a `@Transform` on a renamed or exposed property
   * may build its value from other keys.
   */
  readonly readsAbsent: boolean;
  readonly required: boolean;
  readonly makeDefault: (() => unknown) | undefined;
  /**
   * True if an absent property is deleted, so that class fields and initialisers do not look sent.
   */
  readonly deletesAbsent: boolean;
  readonly generate: ((object: Values) => unknown) | undefined;
  readonly check: Check | undefined;
}

function slotOf(property: Property, model: ModelDescription, reading: ObjectReading): Slot {
  const { name, spec, partial, inference } = property;
  const { view, text, compile, validators } = reading;
  const { generate } = spec.options;
  const clientKey = inputKey(property, view);
  const key = reading.trusted && spec.role !== 'computed' ? property.input.key : clientKey;
  const fillsAbsent = view !== 'patch' && !partial && !isKept(property, view);
  const isSparse = view === 'patch' && !isRequiredInput(property);
  const checked = isSparse || clientKey === undefined ? { ...property, partial: true } : property;
  return {
    name,
    key,
    isInherited: key !== undefined && key in Object.prototype,
    read: key === undefined ? () => undefined : propertyReader(property, text, compile),
    readsAbsent:
      fillsAbsent &&
      key !== undefined &&
      property.exposed &&
      property.input.transform !== undefined,
    required: clientKey !== undefined && !inference && isRequiredInput(property, view),
    makeDefault: fillsAbsent ? property.makeDefault : undefined,
    deletesAbsent: !fillsAbsent,
    generate: fillsAbsent && generate ? asCallable(generate) : undefined,
    check: key === undefined ? undefined : propertyCheck(checked, model.target.name, validators),
  };
}

function deepFreeze(value: unknown): void {
  if (
    typeof value !== 'object' ||
    value === null ||
    Object.isFrozen(value) ||
    ArrayBuffer.isView(value)
  ) {
    return;
  }
  Object.values(Object.freeze(value)).forEach(deepFreeze);
}

function refuseUnknown(
  model: ModelDescription,
  slots: readonly Slot[],
): (input: Values, run: ValidationRun) => void {
  const accepted = new Set(slots.map(({ key }) => key));
  const readOnly = new Set(model.properties.map(({ name }) => name));
  return (input, run) => {
    for (const key of Object.keys(input)) {
      if (accepted.has(key)) continue;
      if (readOnly.has(key)) run.add({ code: 'readOnly', message: 'is read-only', path: [key] });
      else run.add({ code: 'unknown', message: 'is not a known field', path: [key] });
    }
  };
}

type Finish = (object: Values, failed: readonly Slot[] | undefined, run: ValidationRun) => void;

/** Compiles the steps that need the whole object. Returns undefined for a model that has none. */
function finisher(
  model: ModelDescription,
  slots: readonly Slot[],
  view: InputView,
): Finish | undefined {
  const checked = slots.filter(({ check }) => check);
  const generated = slots.filter(({ generate }) => generate);
  const prototype = model.target.prototype as object;
  const computed = model.properties.flatMap(({ spec: { compute }, name, partial }) => {
    if (!compute || partial || view === 'patch' || name in prototype) return [];
    return { name, compute: asCallable(compute) };
  });
  const { immutable } = model.options;
  if (checked.length + generated.length + computed.length === 0 && !immutable) return undefined;

  return (object, failed, run) => {
    if (!failed) {
      for (const { name, generate } of generated) {
        if (object[name] === undefined) object[name] = generate?.(object);
      }
    }
    const before = run.failures;
    for (const slot of checked) {
      if (failed?.includes(slot)) continue;
      // Nothing was generated after a failure, so there is no value to check.
      if (failed && slot.generate && object[slot.name] === undefined) continue;
      const mark = run.size;
      slot.check?.(object[slot.name], object, run);
      if (run.size !== mark) run.nest(mark, slot.key ?? slot.name);
    }
    if (failed || run.failures > before) return;
    for (const { name, compute } of computed) {
      try {
        object[name] = compute(object);
      } catch (error) {
        // The computed value may depend on a field, such as `createdAt`, that only a stored row
        // has.
        if (!isInputFault(error)) throw error;
      }
    }
    if (immutable) deepFreeze(object);
  };
}

/** Returns the expression for what the input holds for a property. */
function rawValueSource({ key, isInherited }: Slot): string {
  if (key === undefined) return 'undefined';
  const access = `input[${literal(key)}]`;
  return isInherited ? `Object.hasOwn(input, ${literal(key)}) ? ${access} : undefined` : access;
}

/** Returns the `else` branches for a property that got no value, if it needs any. */
function absentSource(slot: Slot, slotName: string): string {
  const property = `object[${literal(slot.name)}]`;
  if (slot.makeDefault) return `else ${property} = ${slotName}.makeDefault();`;
  const failIfRequired = slot.required
    ? `else if (run.failures === failures) run.fail('required', 'is required');`
    : '';
  const deleteProperty = slot.deletesAbsent ? `else delete ${property};` : '';
  return `${failIfRequired} ${deleteProperty}`;
}

/**
 * Returns the statements that read one property. `slotName` names its `Slot` in the generated code.
 */
function slotSource(slot: Slot, slotName: string): string {
  const { name, key, readsAbsent } = slot;
  return `
    raw = ${rawValueSource(slot)};
    size = run.size;
    failures = run.failures;
    value = ${readsAbsent} || raw !== undefined ? ${slotName}.read(raw, run, input) : undefined;
    if (value !== undefined) object[${literal(name)}] = value;
    ${absentSource(slot, slotName)}
    if (run.size !== size) run.nest(size, ${literal(key ?? name)});
    if (run.failures !== failures) (failed ??= []).push(${slotName});`;
}

/** Compiles the reader that turns a plain object into a checked instance of the model. */
export function objectReader(model: ModelDescription, reading: ObjectReading): Reader {
  const slots = model.properties.map((property) => slotOf(property, model, reading));
  const bindings = {
    isRecord,
    target: model.target,
    checkKeys: model.options.strict ? refuseUnknown(model, slots) : undefined,
    finish: finisher(model, slots, reading.view),
    ...Object.fromEntries(slots.map((slot, index) => [`slot${index}`, slot])),
  };
  return generateFunction(
    bindings,
    `(input, run) => {
      if (!isRecord(input)) return run.fail('type', 'must be an object');
      const object = new target();
      let raw, value, size, failures, failed;
      ${slots.map((slot, index) => slotSource(slot, `slot${index}`)).join('')}
      checkKeys?.(input, run);
      finish?.(object, failed, run);
      return object;
    }`,
  ) as Reader;
}
