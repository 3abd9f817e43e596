import type { JsonSchema } from '../../model/index.js';

/** These are the names of the types, indexed by their numbers in onnx.proto. */
export const TYPE_NAMES: readonly (string | undefined)[] = [
  undefined,
  'float32',
  'uint8',
  'int8',
  'uint16',
  'int16',
  'int32',
  'int64',
  'string',
  'bool',
  'float16',
  'float64',
  'uint32',
  'uint64',
  'complex64',
  'complex128',
  'bfloat16',
];

/** A tensor's elements, in the array that the runtime takes for their type. */
export interface Elements {
  readonly length: number;
  [index: number]: unknown;
}

export interface ElementType {
  /** Describes one value, in words that complete "must be ...". */
  readonly description: string;
  readonly plural: string;
  readonly schema: JsonSchema;
  readonly example: unknown;
  readonly create: (length: number) => Elements;
  /** Converts a value to an element. It returns undefined for a value that does not fit. */
  readonly read: (value: unknown) => unknown;
  /** Says what is wrong with a rejected value that has the right type. */
  readonly explain?: (value: unknown) => string | undefined;
  readonly toJson?: (element: unknown) => unknown;
}

/** Converts an integer to a number where that is exact, and otherwise to text. */
export const jsonInteger = (value: bigint): number | string =>
  Number.isSafeInteger(Number(value)) ? Number(value) : String(value);

type ElementsConstructor = new (length: number) => Elements;

const float = (Type: ElementsConstructor, round: (value: number) => number): ElementType => ({
  description: 'a number',
  plural: 'numbers',
  schema: { type: 'number' },
  example: 0,
  create: (length) => new Type(length),
  read: (value) => (typeof value === 'number' && Number.isFinite(round(value)) ? value : undefined),
});

const integer = (Type: ElementsConstructor, minimum: number, maximum: number): ElementType => ({
  description: `a whole number from ${minimum} to ${maximum}`,
  plural: 'whole numbers',
  schema: { type: 'integer', minimum, maximum },
  example: 0,
  create: (length) => new Type(length),
  read: (value) =>
    Number.isInteger(value) && Number(value) >= minimum && Number(value) <= maximum
      ? value
      : undefined,
});

const long = (
  Type: ElementsConstructor,
  wrap: (bits: number, value: bigint) => bigint,
): ElementType => ({
  description: 'a whole number of 64 bits, as text if it is past 2^53',
  plural: 'whole numbers',
  schema: { type: ['integer', 'string'], pattern: '^-?\\d{1,20}$' },
  example: 0,
  create: (length) => new Type(length),
  read(value) {
    const isExact =
      Number.isSafeInteger(value) ||
      typeof value === 'bigint' ||
      (typeof value === 'string' && /^-?\d{1,20}$/.test(value));
    if (!isExact) return undefined;
    const exact = BigInt(value as string);
    return wrap(64, exact) === exact ? exact : undefined;
  },
  toJson: (element) => jsonInteger(element as bigint),
});

export const ELEMENT_TYPES = new Map<string, ElementType>(
  Object.entries({
    float32: float(Float32Array, Math.fround),
    float64: float(Float64Array, Number),
    int8: integer(Int8Array, -128, 127),
    uint8: integer(Uint8Array, 0, 255),
    int16: integer(Int16Array, -32_768, 32_767),
    uint16: integer(Uint16Array, 0, 65_535),
    int32: integer(Int32Array, -(2 ** 31), 2 ** 31 - 1),
    uint32: integer(Uint32Array, 0, 2 ** 32 - 1),
    int64: long(BigInt64Array, (bits, value) => BigInt.asIntN(bits, value)),
    uint64: long(BigUint64Array, (bits, value) => BigInt.asUintN(bits, value)),
    bool: {
      description: 'true or false',
      plural: 'booleans',
      schema: { type: 'boolean' },
      example: false,
      create: (length) => new Uint8Array(length),
      read: (value) => (typeof value === 'boolean' ? Number(value) : undefined),
      toJson: Boolean,
    },
    string: {
      description: 'text',
      plural: 'strings',
      schema: { type: 'string' },
      example: 'text',
      create: (length) => new Array<string>(length),
      // The binding would end the text at U+0000.
      read: (value) => (typeof value === 'string' && !value.includes('\0') ? value : undefined),
      explain: (value) =>
        typeof value === 'string' && value.includes('\0')
          ? 'must not contain the NUL character (U+0000)'
          : undefined,
    },
  } satisfies Record<string, ElementType>),
);
