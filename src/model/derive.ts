import { MetadataKey, type AbstractClass, type Class } from '../core/index.js';

/** How a class made by `PartialOf`, `PickOf` or `OmitOf` follows from its source. */
export interface Derivation {
  readonly source: Class;
  readonly operation: 'Patch' | 'Pick' | 'Omit';
  readonly keys: readonly string[];
}

const DERIVATION = new MetadataKey<Derivation>('derivation');
const DERIVED = new MetadataKey<Map<string, Class>>('derived');

export function derivationOf(target: Class): Derivation | undefined {
  return DERIVATION.get(target);
}

/**
 * Derives a class. The same arguments give the same class, so that OpenAPI has one component for
 * it.
 */
function derive(
  from: AbstractClass,
  operation: Derivation['operation'],
  keys: readonly string[],
): Class {
  const source = from as Class;
  const known = DERIVED.ensure(source, () => new Map<string, Class>());
  const suffix = operation + keys.map((key) => key.charAt(0).toUpperCase() + key.slice(1)).join('');
  const cacheKey = JSON.stringify([operation, keys]);
  // eslint-disable-next-line @typescript-eslint/no-extraneous-class -- its fields are metadata
  const target = known.get(cacheKey) ?? class {};
  Object.defineProperty(target, 'name', { value: source.name + suffix });
  DERIVATION.set(target, { source, operation, keys });
  known.set(cacheKey, target);
  return target;
}

/** The fields of a model without its methods, which a derived class does not have. */
type FieldsOf<T> = {
  [K in keyof T as T[K] extends (...args: never[]) => unknown ? never : K]: T[K];
};

/**
 * Derives a model with every field optional and no defaults, so that it holds only what was sent.
 *
 * @example
 * class BookChanges extends PartialOf(Book) {}
 */
export function PartialOf<T extends object>(
  model: AbstractClass<T>,
): new () => Partial<FieldsOf<T>> {
  return derive(model, 'Patch', []);
}

/** Derives a model with only these fields. */
export function PickOf<T extends object, const K extends keyof T & string>(
  model: AbstractClass<T>,
  keys: readonly K[],
): new () => Pick<T, K> {
  return derive(model, 'Pick', keys) as new () => Pick<T, K>;
}

/** Derives a model without these fields. */
export function OmitOf<T extends object, const K extends keyof T & string>(
  model: AbstractClass<T>,
  keys: readonly K[],
): new () => Omit<FieldsOf<T>, K> {
  return derive(model, 'Omit', keys) as new () => Omit<FieldsOf<T>, K>;
}
