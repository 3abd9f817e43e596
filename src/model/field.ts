import type { StandardSchemaV1 } from '@standard-schema/spec';
import { isClass, type Class, type Secret, type UploadedFile } from '../core/index.js';
import type {
  AnyOptions,
  ArrayLimits,
  DecimalLimits,
  FieldOptions,
  FileLimits,
  Range,
  Reference,
  StringLimits,
  TextLimits,
} from './field-options.js';
import { withOptions, type FieldSpec, type FieldType, type ScalarKind } from './field-spec.js';
import { defineField, specOfField, type FieldValue } from './field-value.js';
import { Generate } from './generate.js';
import { relationFields, type RelationFields } from './relation-fields.js';
import { isStandardSchema, toSpec, type Shape, type ValueOf } from './shape.js';

/**
 * A field's options. The flags are inferred one by one, so that a misspelt option fails to compile.
 */
export type Options<T, Limits, Nullable, Optional, Default> = FieldOptions<T> &
  Limits & {
    readonly nullable?: Nullable;
    readonly optional?: Optional;
    readonly default?: Default;
  };

export type Result<T, Nullable, Optional, Default> = NoInfer<
  FieldValue<
    | T
    | (true extends Nullable ? null : never)
    | (true extends Optional ? ([Default] extends [never] ? undefined : never) : never)
  >
>;

type Scalar<T, Limits = unknown> = <
  N extends boolean = false,
  O extends boolean = false,
  D = never,
>(
  options?: Options<T, Limits, N, O, D>,
) => Result<T, N, O, D>;

type Notes = Pick<FieldOptions<never>, 'description' | 'example' | 'column'>;
type Members = readonly (string | number)[] | Readonly<Record<string, string | number>>;
type MemberOf<M> = M extends readonly (infer Member)[] ? Member : M[keyof M];

/** The field types. */
export interface Fields extends RelationFields {
  /** The primary key: an integer that the database counts up, or a random UUID. Read-only. */
  id(type?: 'increment', options?: Notes): FieldValue<number>;
  id(type: 'uuid', options?: Notes): FieldValue<string>;
  string: Scalar<string, StringLimits>;
  /** A whole number that JavaScript holds exactly. */
  integer: Scalar<number, Range<number> & Reference>;
  number: Scalar<number, Range<number>>;
  boolean: Scalar<boolean>;
  /** An exact decimal, as a string such as `"10.10"`. */
  decimal: Scalar<string, DecimalLimits>;
  /** A signed 64-bit integer, as a string. */
  bigint: Scalar<string, Range<string | number | bigint>>;
  uuid: Scalar<string, Reference>;
  email: Scalar<string, TextLimits>;
  /** A calendar day, as `YYYY-MM-DD`. */
  date: Scalar<string, Range<string>>;
  /** A time of day, as `HH:MM:SS`. */
  time: Scalar<string, Range<string>>;
  /** An instant: a `Date`, sent as ISO 8601 in UTC. */
  datetime: Scalar<Date, Range<Date | string>>;
  /**
   * Text that stays masked until it is revealed. It cannot be empty or have a default, and is never
   * sent to a client.
   */
  secret<O extends boolean = false>(
    options?: TextLimits & { readonly optional?: O; readonly description?: string },
  ): Result<Secret, false, O, never>;
  /** An absolute URL of any scheme, with `//` after it. */
  url: Scalar<string, TextLimits>;
  /** A file in a multipart body. */
  file: Scalar<UploadedFile, FileLimits>;
  /** One of a list of values, or of a TypeScript enum. */
  enum<const M extends Members, N extends boolean = false, O extends boolean = false, D = never>(
    members: M,
    options?: Options<MemberOf<M>, unknown, N, O, D>,
  ): Result<MemberOf<M>, N, O, D>;
  /** Any JSON value, unchecked. */
  json(options?: FieldOptions<unknown>): FieldValue;
  /** A nested model, as `() => Class`, or a Standard Schema. */
  object<T, N extends boolean = false, O extends boolean = false, D = never>(
    target: (() => Class<T>) | StandardSchemaV1<unknown, T>,
    options?: Options<NoInfer<T>, unknown, N, O, D>,
  ): Result<T, N, O, D>;
  array<
    S extends Shape | (() => Class),
    N extends boolean = false,
    O extends boolean = false,
    D = never,
  >(
    item: S,
    options?: Options<ItemOf<S>[], ArrayLimits, N, O, D>,
  ): Result<ItemOf<S>[], N, O, D>;
  /**
   * A version number for optimistic locking. It starts at 1 and grows with each update, and an
   * update that names an older version is rejected.
   */
  version(options?: Notes): FieldValue<number>;
  /**
   * A value that is derived from the other fields, by `compute` or by the getter that it decorates.
   * It is never stored.
   */
  computed<S extends Shape>(
    shape: S,
    compute?: (object: never) => ValueOf<S>,
  ): FieldValue<ValueOf<S>>;
}

type ItemOf<S> = S extends () => Class<infer Instance> ? Instance : ValueOf<S>;

const field = (type: FieldType, options: AnyOptions = {}): FieldValue =>
  defineField({ ...type, options });

const scalar = (kind: ScalarKind | 'json' | 'file' | 'secret') => (options?: AnyOptions) =>
  field({ kind }, options);

const ABSOLUTE_URL = /^[a-z][a-z\d+.-]*:\/\/\S+$/i;

export function urlRule(value: unknown): true | { code: string; message: string } {
  const text = String(value);
  if (ABSOLUTE_URL.test(text) && URL.canParse(text)) return true;
  return { code: 'format', message: 'It must be a URL, such as https://example.com.' };
}

/** Converts a shape, or the `() => Class` that lets a model name itself or a later class. */
function nestedSpec(shape: unknown): FieldSpec {
  const isThunk = typeof shape === 'function' && !isClass(shape) && !specOfField(shape);
  return isThunk && !isStandardSchema(shape)
    ? { kind: 'object', target: shape as () => Class, options: {} }
    : toSpec(shape);
}

function membersOf(members: Members): (string | number)[] {
  const table = members as Record<string, string | number>;
  // A numeric enum also maps each number back to its name.
  return Object.entries(table)
    .filter(([key, value]) => Array.isArray(members) || table[value] !== Number(key))
    .map(([, value]) => value);
}

function idSpec(type: string, notes: Notes | undefined): FieldSpec {
  const options = { ...notes, readOnly: true };
  if (type === 'increment') return { kind: 'integer', options };
  if (type === 'uuid') return { kind: 'uuid', options: { ...options, generate: Generate.uuid() } };
  return { kind: 'invalid', shape: type, options: {} };
}

// Each function here returns an untyped decorator at run time. `Fields` adds the value types, which
// exist only for the compiler and cannot be inferred from a spec, so `Field` needs its cast.
const fields: Record<keyof Fields, (...args: never[]) => FieldValue> = {
  id: (type: string = 'increment', notes?: Notes) =>
    defineField({ role: 'id', ...idSpec(type, notes) }),
  ...relationFields,
  string: scalar('string'),
  integer: scalar('integer'),
  number: scalar('number'),
  boolean: scalar('boolean'),
  decimal: scalar('decimal'),
  bigint: scalar('bigint'),
  uuid: scalar('uuid'),
  email: scalar('email'),
  date: scalar('date'),
  time: scalar('time'),
  datetime: scalar('datetime'),
  json: scalar('json'),
  file: scalar('file'),
  secret: (options?: AnyOptions) =>
    field({ kind: 'secret' }, { minLength: 1, ...options, writeOnly: true }),
  url: ({ rules = [], ...options }: AnyOptions = {}) =>
    field({ kind: 'string' }, { ...options, rules: [urlRule, ...rules] }),
  enum: (members: Members | undefined, options?: AnyOptions) =>
    field({ kind: 'enum', values: membersOf(members ?? []) }, options),
  object: (target: unknown, options: AnyOptions = {}) =>
    defineField(withOptions(nestedSpec(target), options)),
  array: (item: unknown, options?: AnyOptions) =>
    field({ kind: 'array', item: nestedSpec(item) }, options),
  version: (notes?: Notes) =>
    defineField({ kind: 'integer', role: 'version', options: { ...notes, min: 1 } }),
  computed: (shape: unknown, compute?: (object: never) => unknown) =>
    defineField({
      ...withOptions(nestedSpec(shape), { readOnly: true }),
      role: 'computed',
      compute,
    }),
};

/**
 * Declares a property once, for validation, storage, output and OpenAPI.
 *
 * @example
 * @Field.string({ maxLength: 64, unique: true }) sku!: string;
 * @Field.array(Field.integer({ min: 1 })) sizes!: number[];
 */
export const Field = fields as unknown as Fields;
