import type { Class } from '../core/index.js';
import type { FieldSpec } from './field-spec.js';
import type { Inference } from './infer-field.js';
import type { ModelOptions } from './model.js';
import type { Exposure } from './transformer-metadata.js';
import type { Validation } from './validator-metadata.js';

/** One property, with everything that all the decorators on it say. */
export interface Property {
  readonly name: string;
  readonly spec: FieldSpec;
  /** Present when it has no `Field`, and class-validator's constraints decide what is valid. */
  readonly inference?: Inference;
  readonly validation: Validation;
  readonly input: Exposure;
  readonly output: Exposure;
  /** It has `@Expose`, so its transforms run even when it has no value. */
  readonly exposed: boolean;
  /** Makes its value when it is absent, from the `default` option or the class's initialiser. */
  readonly makeDefault?: () => unknown;
  /** It belongs to a table, so a replacement keeps what was generated for it. */
  readonly stored: boolean;
  /** It came through `PartialOf`: when absent it is neither checked nor filled in. */
  readonly partial?: boolean;
}

/** A model class, compiled. */
export interface ModelDescription {
  readonly target: Class;
  readonly name: string;
  /** True for a name that Tenon made up, which gives way to any class that has it. */
  readonly derived: boolean;
  readonly options: ModelOptions;
  readonly properties: readonly Property[];
  /** It has `@Model` or a `Field`, not only the libraries' decorators. */
  readonly declared: boolean;
}

/**
 * Which input a model is read as: a new thing, a whole replacement of a stored one, or changes to
 * one, for which nothing absent is filled in.
 */
export type InputView = 'create' | 'replace' | 'patch';

/** The key a client sends the property under, or undefined when it may not send it. */
export function inputKey({ spec, input }: Property, view: InputView): string | undefined {
  if (spec.options.readOnly || (spec.role === 'version' && view === 'create')) return undefined;
  return input.key;
}

export function outputKey({ spec, output }: Property): string | undefined {
  return spec.options.writeOnly ? undefined : output.key;
}

/** Whether a table keeps it in a column of its own. */
export function isColumn({ spec, inference }: Property): boolean {
  return inference === undefined && spec.role !== 'computed' && spec.role !== 'relation';
}

/** A replacement keeps what a client could not have sent back after a GET. */
export function isKept(property: Property, view: InputView): boolean {
  const isUnseen = inputKey(property, view) === undefined || outputKey(property) === undefined;
  return (
    view === 'replace' &&
    property.stored &&
    (isUnseen || property.spec.options.generate !== undefined)
  );
}

export function isRequiredInput(property: Property, view: InputView = 'create'): boolean {
  if (isKept(property, view)) return false;
  const { spec, makeDefault, partial } = property;
  const isFilled = makeDefault !== undefined || spec.options.generate !== undefined;
  return !partial && !isFilled && !spec.options.optional && spec.role === undefined;
}
