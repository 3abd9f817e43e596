import { isClass, propertyType, type Class } from '../core/index.js';
import { CONSTRAINT_MEANINGS } from './constraint-keywords.js';
import type { FieldSpec, ScalarKind } from './field-spec.js';
import { KIND_OF_TYPE } from './shape.js';
import { declaredType } from './transformer-metadata.js';
import type { Constraint, Validation } from './validator-metadata.js';

/** What is known of a property that has the libraries' decorators but no `Field`. */
export interface Inference {
  /** The `typeof` that its TypeScript type demands, which JSON must have. */
  readonly expects: string | undefined;
  /** Whether `@Type` asks for a conversion even from JSON. */
  readonly converts: boolean;
}

const NOT_MODELS = new Set<unknown>([Object, Array, Set, Map, Promise, Function, BigInt, Buffer]);
const COLLECTIONS = new Set<unknown>([Array, Set, Map]);

function impliedKind(constraints: readonly Constraint[]): ScalarKind | 'array' | undefined {
  const kinds = constraints.map(({ name }) => CONSTRAINT_MEANINGS[name]?.kind);
  return kinds.includes('integer') ? 'integer' : kinds.find((kind) => kind !== undefined);
}

function itemSpec(type: unknown, constraints: readonly Constraint[], nested: boolean): FieldSpec {
  const options = {};
  const implied = impliedKind(constraints);
  const kind = implied === 'array' ? undefined : (implied ?? KIND_OF_TYPE.get(type));
  if (isClass(type) && !KIND_OF_TYPE.has(type) && !NOT_MODELS.has(type)) {
    return { kind: 'object', target: () => type, options };
  }
  if (nested) return { kind: 'invalid', shape: type, options };
  return { kind: kind ?? 'json', options };
}

function collectionSpec(type: unknown, item: FieldSpec, options: FieldSpec['options']): FieldSpec {
  if (type === Map) return { kind: 'map', item, options };
  return { kind: 'array', item, asSet: type === Set, options };
}

/** Works out a field from emitted types, `@Type` and the constraints' names. */
export function inferField(
  target: Class,
  name: string,
  validation: Validation,
): { spec: FieldSpec; inference: Inference } {
  const { constraints, nested, nestedEach, optional } = validation;
  const emitted = propertyType(target, name);
  const declared = declaredType(target, name);
  const itemConstraints = constraints.filter((constraint) => constraint.each);
  const isList =
    COLLECTIONS.has(emitted) ||
    impliedKind(constraints.filter((constraint) => !constraint.each)) === 'array' ||
    ((emitted === undefined || emitted === Object) && (nestedEach || itemConstraints.length > 0));
  // An emitted class counts as a nested model only when a decorator says that it is one.
  const emittedItemType = isList || (!nested && !KIND_OF_TYPE.has(emitted)) ? undefined : emitted;
  const item: FieldSpec = declared?.discriminator
    ? { kind: 'union', discriminator: declared.discriminator, options: {} }
    : itemSpec(declared?.type ?? emittedItemType, isList ? itemConstraints : constraints, nested);

  const needsValue = constraints.some(
    (constraint) => constraint.name !== 'isEmpty' && !constraint.when,
  );
  const isModel = item.kind === 'object' || item.kind === 'union';
  const options = {
    optional: optional || validation.conditions.length > 0 || !(needsValue || (isModel && nested)),
    nullable: optional,
  };
  const spec = isList ? collectionSpec(emitted, item, options) : { ...item, options };
  const converts = KIND_OF_TYPE.has(declared?.type);
  const primitive = emitted === Date ? undefined : KIND_OF_TYPE.get(emitted);
  // A DTO may type a property as a number and validate it as a numeric string. Its constraints win.
  const agrees = primitive === (item.kind === 'integer' ? 'number' : item.kind);
  const expects = !isList && agrees ? primitive : undefined;
  return { spec, inference: { expects, converts } };
}
