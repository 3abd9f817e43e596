import type { StandardSchemaV1 } from '@standard-schema/spec';
import { isClass, isRecord, type Class } from '../core/index.js';
import type { FieldSpec, ScalarKind } from './field-spec.js';
import { specOfField, type AnyField } from './field-value.js';
import { inlineModel } from './inline-model.js';

/**
 * Describes a value: a model class, a field, a Standard Schema, `[shape]` for a list, or
 * `{ key: shape }` for an object.
 */
export type Shape = Class | AnyField | StandardSchemaV1 | readonly Shape[] | Shapes;

interface Shapes {
  readonly [key: string]: Shape;
}

/** The type of the values that a shape describes. */
export type ValueOf<S> = S extends StandardSchemaV1
  ? StandardSchemaV1.InferOutput<S>
  : S extends readonly (infer Item)[]
    ? ValueOf<Item>[]
    : S extends StringConstructor | NumberConstructor | BooleanConstructor
      ? ReturnType<S>
      : S extends Class<infer Instance>
        ? Instance
        : S extends AnyField<infer Value>
          ? Value
          : S extends Shapes
            ? string extends keyof S
              ? unknown
              : { -readonly [K in keyof S]: ValueOf<S[K]> }
            : never;

/** The kinds that the compiler's emitted types stand for. */
export const KIND_OF_TYPE = new Map<unknown, ScalarKind>([
  [String, 'string'],
  [Number, 'number'],
  [Boolean, 'boolean'],
  [Date, 'datetime'],
]);

export function isStandardSchema(value: unknown): value is StandardSchemaV1 {
  return (
    (typeof value === 'object' || typeof value === 'function') &&
    value !== null &&
    '~standard' in value
  );
}

export function toSpec(shape: unknown): FieldSpec {
  const options = {};
  const kind = KIND_OF_TYPE.get(shape);
  if (kind) return { kind, options };
  if (isStandardSchema(shape)) return { kind: 'schema', schema: shape, options };
  if (isClass(shape)) return { kind: 'object', target: () => shape, options };
  if (Array.isArray(shape) && shape.length === 1) {
    return { kind: 'array', item: toSpec(shape[0]), options };
  }
  if (isRecord(shape) && Object.keys(shape).length > 0) {
    const target = inlineModel(Object.entries(shape).map(([key, member]) => [key, toSpec(member)]));
    return { kind: 'object', target: () => target, options };
  }
  return specOfField(shape) ?? { kind: 'invalid', shape, options };
}
