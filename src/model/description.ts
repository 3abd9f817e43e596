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
  /**
   * Present if the property has no `Field`, so that class-validator's constraints decide what is
   * valid.
   */
  readonly inference?: Inference;
  readonly validation: Validation;
  readonly input: Exposure;
  readonly output: Exposure;
  /** True if the property has `@Expose`, so that its transforms run even when it has no value. */
  readonly exposed: boolean;
  /**
   * Makes the value of an absent property, from the `default` option or the class's initialiser.
   */
  readonly makeDefault?: () => unknown;
  /** True if the property belongs to a table, so that a replacement keeps its generated value. */
  readonly stored: boolean;
  /**
   * True if the property came through `PartialOf`. When absent, it is neither checked nor filled
   * in.
   */
  readonly partial?: boolean;
}

/** A model class, compiled. */
export interface ModelDescription {
  readonly target: Class;
  readonly name: string;
  /** True if Tenon made up the name, which then gives way to any class that has the same one. */
  readonly derived: boolean;
  readonly options: ModelOptions;
  readonly properties: readonly Property[];
  /** True if the class has `@Model` or a `Field`, and not only the libraries' decorators. */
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

/** Whether a table keeps the property in a column of its own. */
export function isColumn({ spec, inference }: Property): boolean {
  return inference === undefined && spec.role !== 'computed' && spec.role !== 'relation';
}

/**
 * Whether a replacement keeps the stored value, as it does for a generated one and for one that a
 * client could not have sent back after a GET.
 */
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
