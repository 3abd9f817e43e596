import { generateFunction, isRecord, literal } from '../core/index.js';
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
  /** Undefined for a property that clients cannot send. */
  readonly key: string | undefined;
  /** `input.constructor` and the like are there even when nobody sent them. */
  readonly isInherited: boolean;
  readonly read: PropertyReader;
  /** A `@Transform` on a renamed or exposed property may build its value from other keys. */
  readonly readsAbsent: boolean;
  readonly required: boolean;
  readonly makeDefault: (() => unknown) | undefined;
  /** Class fields and initialisers must not pass for values that were sent. */
  readonly erase: boolean;
  readonly generate: ((object: never) => unknown) | undefined;
  readonly check: Check | undefined;
}

function slotOf(property: Property, model: ModelDescription, reading: ObjectReading): Slot {
  const { name, spec, partial, inference } = property;
  const { view, text, compile, validators } = reading;
  const clientKey = inputKey(property, view);
  const key = reading.trusted && spec.role !== 'computed' ? property.input.key : clientKey;
  const fills = view !== 'patch' && !partial && !isKept(property, view);
  const isSparse = view === 'patch' && !isRequiredInput(property);
  const checked = isSparse || clientKey === undefined ? { ...property, partial: true } : property;
  return {
    name,
    key,
    isInherited: key !== undefined && key in Object.prototype,
    read: key === undefined ? () => undefined : propertyReader(property, text, compile),
    readsAbsent:
      fills && key !== undefined && property.exposed && property.input.transform !== undefined,
    required: clientKey !== undefined && !inference && isRequiredInput(property, view),
    makeDefault: fills ? property.makeDefault : undefined,
    erase: !fills,
    generate: fills ? spec.options.generate : undefined,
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
      const [code, message] = readOnly.has(key)
        ? ['readOnly', 'is read-only']
        : ['unknown', 'is not a known field'];
      run.add({ code, message, path: [key] });
    }
  };
}

type Finish = (object: Values, failed: readonly Slot[] | undefined, run: ValidationRun) => void;

/** The steps that need the whole object, or undefined for a model that has none. */
function finisher(
  model: ModelDescription,
  slots: readonly Slot[],
  view: InputView,
): Finish | undefined {
  const checked = slots.filter(({ check }) => check);
  const generated = slots.filter(({ generate }) => generate);
  const prototype = model.target.prototype as object;
  const computed = model.properties.filter(
    ({ spec, name, partial }) =>
      spec.compute && !partial && view !== 'patch' && !(name in prototype),
  );
  const { immutable } = model.options;
  if (checked.length + generated.length + computed.length === 0 && !immutable) return undefined;

  return (object, failed, run) => {
    if (!failed) {
      for (const { name, generate } of generated) {
        if (object[name] === undefined) object[name] = generate?.(object as never);
      }
    }
    const before = run.failures;
    for (const slot of checked) {
      if (failed?.includes(slot) || (failed && slot.generate && object[slot.name] === undefined)) {
        continue;
      }
      const mark = run.size;
      slot.check?.(object[slot.name], object, run);
      if (run.size !== mark) run.nest(mark, slot.key ?? slot.name);
    }
    if (failed || run.failures > before) return;
    for (const { name, spec } of computed) {
      try {
        object[name] = spec.compute?.(object as never);
      } catch (error) {
        // It may depend on a field, such as `createdAt`, that only a stored row has.
        if (!isInputFault(error)) throw error;
      }
    }
    if (immutable) deepFreeze(object);
  };
}

/** The statements that read one property. `slot` names its `Slot` in the generated code. */
function slotSource(
  { name, key, isInherited, readsAbsent, makeDefault, required, erase }: Slot,
  slot: string,
): string {
  const from = literal(key ?? name);
  const to = literal(name);
  const sent = isInherited
    ? `Object.hasOwn(input, ${from}) ? input[${from}] : undefined`
    : `input[${from}]`;
  return `
    raw = ${key === undefined ? 'undefined' : sent};
    size = run.size;
    failures = run.failures;
    value = ${readsAbsent} || raw !== undefined ? ${slot}.read(raw, run, input) : undefined;
    if (value !== undefined) object[${to}] = value;
    ${makeDefault ? `else object[${to}] = ${slot}.makeDefault();` : ''}
    ${!makeDefault && required ? `else if (run.failures === failures) run.fail('required', 'is required');` : ''}
    ${!makeDefault && erase ? `else delete object[${to}];` : ''}
    if (run.size !== size) run.nest(size, ${from});
    if (run.failures !== failures) (failed ??= []).push(${slot});`;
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
