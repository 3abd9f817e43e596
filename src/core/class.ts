import 'reflect-metadata';

/** A class that can be constructed. */
export type Class<T = object> = new (...args: never[]) => T;

/** Any class, abstract or not. */
export type AbstractClass<T = object> = abstract new (...args: never[]) => T;

/** Tells `Target` from `() => Target`, by the `prototype` that an arrow function lacks. */
export function isClass(value: unknown): value is Class {
  return typeof value === 'function' && value.prototype !== undefined;
}

/** Whether an entry that may also be a plain function is a token to inject. */
export const isToken = (entry: unknown): boolean =>
  typeof entry !== 'function' || isClassSyntax(entry);

/** Tells a class from a `function`, which also has a prototype. */
export function isClassSyntax(value: unknown): boolean {
  return isClass(value) && Function.prototype.toString.call(value).startsWith('class');
}

/** The class and its ancestors, nearest first. */
export function lineage(target: AbstractClass): Class[] {
  const classes: Class[] = [];
  for (let next: unknown = target; isClass(next); next = Object.getPrototypeOf(next)) {
    classes.push(next);
  }
  return classes;
}

/** The class of a member decorator's first argument, which is a prototype unless it is static. */
export function classOf(target: object): Class {
  return (typeof target === 'function' ? target : target.constructor) as Class;
}

/** One kind of decorator metadata, stored on the class itself and never inherited by accident. */
export class MetadataKey<T> {
  readonly #key: symbol;

  constructor(name: string) {
    this.#key = Symbol(`tenon:${name}`);
  }

  get(target: object): T | undefined {
    return Reflect.getOwnMetadata(this.#key, target) as T | undefined;
  }

  set(target: object, value: T): void {
    Reflect.defineMetadata(this.#key, value, target);
  }

  ensure(target: object, create: () => T): T {
    const value = this.get(target) ?? create();
    this.set(target, value);
    return value;
  }
}

/**
 * Lists the metadata of a class's methods, with its ancestors' first. Decorating a method again
 * replaces the entries that it inherited.
 */
export function declaredOnMethods<T extends { readonly member: string }>(
  key: MetadataKey<T[]>,
  target: Class,
): T[] {
  return lineage(target).reduceRight<T[]>((inherited, ancestor) => {
    const declared = key.get(ancestor) ?? [];
    const redeclared = new Set(declared.map(({ member }) => member));
    return [...inherited.filter(({ member }) => !redeclared.has(member)), ...declared];
  }, []);
}

/** The parameter types that the compiler emitted for a method, or for the constructor. */
export function parameterTypes(target: Class, method?: string): unknown[] | undefined {
  const types: unknown =
    method === undefined
      ? Reflect.getOwnMetadata('design:paramtypes', target)
      : Reflect.getOwnMetadata('design:paramtypes', target.prototype as object, method);
  return types as unknown[] | undefined;
}

export function propertyType(target: Class, property: string): unknown {
  return Reflect.getMetadata('design:type', target.prototype as object, property);
}
