import { classOf, MetadataKey } from '../core/index.js';
import type { FieldSpec } from './field-spec.js';

declare const valueType: unique symbol;

type Widen<V> = V extends string
  ? string
  : V extends number
    ? number
    : V extends (infer Item)[]
      ? readonly Widen<Item>[]
      : V;

interface Mismatch<V> {
  'this field needs a property of type': V;
}

/** A property must hold every value the field can give, and promise nothing else. */
type Agrees<Property, V> = unknown extends V
  ? unknown
  : [V] extends [Property]
    ? [Property] extends [Widen<V> | undefined]
      ? unknown
      : Mismatch<V>
    : Mismatch<V>;

/** A property decorator that is also a value, as in `Field.array(Field.integer())`. */
export interface FieldValue<V = unknown> {
  <Target extends object, Key extends keyof Target & string>(
    target: Target & Agrees<Target[Key], V>,
    key: Key,
    accessor?: PropertyDescriptor,
  ): void;
  readonly [valueType]?: V;
}

/** A field of any type. */
export interface AnyField<V = unknown> {
  (target: never, key: never): void;
  readonly [valueType]?: V;
}

const SPEC = new MetadataKey<FieldSpec>('field');
const FIELDS = new MetadataKey<[string, FieldSpec][]>('fields');

export function defineField<V>(spec: FieldSpec): FieldValue<V> {
  const decorate = (target: object, key: string): void => {
    FIELDS.ensure(classOf(target), () => []).push([key, spec]);
  };
  SPEC.set(decorate, spec);
  return decorate;
}

export function specOfField(value: unknown): FieldSpec | undefined {
  return typeof value === 'function' ? SPEC.get(value) : undefined;
}

/** The fields that a class itself declares, in order. */
export function ownFields(target: object): readonly (readonly [string, FieldSpec])[] {
  return FIELDS.get(target) ?? [];
}
