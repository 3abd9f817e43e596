import type { Size } from '../core/index.js';

/** A model's other properties, as a generator or rule sees them. Annotate it with your class. */
type Siblings = never;

/**
 * What a rule returns: `true` or nothing to accept the value, and `false`, a message, or a code and
 * message to reject it.
 */
export type RuleResult = boolean | string | { code: string; message: string } | undefined;

/** A custom validation rule. It runs only on a value of the right type, and may be async. */
export type Rule<T> = (value: T, object: Siblings) => RuleResult | Promise<RuleResult>;

/** Makes a value for a field that was left out. */
export type Generator<T> = (object: Siblings) => T;

/** Options of every field. */
export interface FieldOptions<T> {
  /** The key may be absent. */
  readonly optional?: boolean;
  /** The value may be `null`. */
  readonly nullable?: boolean;
  /** The value when the key is absent. */
  readonly default?: T | null;
  /** Makes the value when the key is absent. See `Generate`. */
  readonly generate?: Generator<T>;
  /** The field is never taken from a client. */
  readonly readOnly?: boolean;
  /** The field is never sent to a client. */
  readonly writeOnly?: boolean;
  readonly unique?: boolean;
  readonly index?: boolean;
  /** The column's name, when it is not the property's. */
  readonly column?: string;
  readonly description?: string;
  readonly example?: unknown;
  readonly deprecated?: boolean;
  readonly rules?: readonly Rule<T>[];
}

/** The minimum strength of a password. `minLength` is 8 by default, and each other count is 1. */
export interface PasswordStrength {
  readonly minLength?: number;
  readonly minLowercase?: number;
  readonly minUppercase?: number;
  readonly minNumbers?: number;
  readonly minSymbols?: number;
}

export interface TextLimits {
  /** The least length in Unicode code points, which is how JSON Schema and the databases count. */
  readonly minLength?: number;
  readonly maxLength?: number;
  readonly pattern?: RegExp;
}

export interface StringLimits extends TextLimits {
  readonly password?: boolean | PasswordStrength;
}

/** The least and greatest values that are allowed. Both ends are included. */
export interface Range<T> {
  readonly min?: T;
  readonly max?: T;
}

export interface DecimalLimits extends Range<string | number> {
  /** The number of digits after the point. 2 by default. */
  readonly scale?: number;
  /** The total number of digits. 38 by default. */
  readonly precision?: number;
}

/** What happens to a row when the row that it refers to is deleted. */
export type OnDelete = 'restrict' | 'cascade' | 'set null';

/** Makes a field a foreign key. */
export interface Reference {
  /** The model whose id the field holds. */
  readonly references?: () => object;
  /** What happens to this row when the row that it refers to is deleted. `restrict` by default. */
  readonly onDelete?: OnDelete;
}

export interface FileLimits {
  /** The largest size allowed, in bytes or as text such as `"5mb"`. 10 MB by default. */
  readonly maxSize?: Size;
  /** The media types allowed, such as `application/pdf` or `image/*`. Any type by default. */
  readonly types?: readonly string[];
}

export interface ArrayLimits {
  readonly minItems?: number;
  readonly maxItems?: number;
  readonly uniqueItems?: boolean;
}

/** The options of a field of any kind, as the compiler reads them. */
export type AnyOptions = FieldOptions<unknown> &
  StringLimits &
  Reference &
  FileLimits &
  ArrayLimits &
  Omit<DecimalLimits, 'min' | 'max'> &
  Range<string | number | bigint | Date>;
