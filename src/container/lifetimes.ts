import { MetadataKey, type Class, type InjectionToken, type Lifetime } from '../core/index.js';

/** Options of `@Singleton`, `@Scoped` and `@Transient`. */
export interface ComponentOptions {
  /** The constructor's first arguments. The parameters after them are injected. */
  readonly args?: readonly unknown[];
  /** A token or abstract class that this class is also injected for. */
  readonly provides?: InjectionToken;
  /** Adds the class to the list for the `provides` token, which `@InjectAll` reads. */
  readonly multi?: boolean;
}

export interface ComponentMetadata {
  /**
   * The lifetimes that decorators declare. A class with none, such as a resource, gets its lifetime
   * from what it injects.
   */
  readonly lifetimes: Lifetime[];
  options: ComponentOptions;
}

const COMPONENT = new MetadataKey<ComponentMetadata>('component');

export function componentMetadata(target: object): ComponentMetadata | undefined {
  return COMPONENT.get(target);
}

/** Makes a class injectable: a singleton, or scoped if it reaches something scoped. */
export function markComponent(target: Class): ComponentMetadata {
  return COMPONENT.ensure(target, () => ({ lifetimes: [], options: {} }));
}

const SUPPLIED = new MetadataKey<true>('supplied');

/** Marks a model whose instance a module supplies, so that a parameter of its type is injected. */
export function markSupplied(target: Class): void {
  SUPPLIED.set(target, true);
}

export const isSupplied = (target: Class): boolean => SUPPLIED.get(target) === true;

function declare(lifetime: Lifetime, options: ComponentOptions): (target: Class) => void {
  return (target) => {
    const metadata = markComponent(target);
    metadata.lifetimes.push(lifetime);
    metadata.options = options;
  };
}

/**
 * Gives the class one instance for the whole app, which is made and started at boot.
 *
 * @example
 * @Singleton({ provides: Mailer, args: ['localhost', 25] })
 * class SmtpMailer extends Mailer {}
 */
export function Singleton(options: ComponentOptions = {}): (target: Class) => void {
  return declare('singleton', options);
}

/**
 * Gives the class one instance per request or `runInScope` call, which is disposed of when that
 * ends.
 *
 * @example
 * @Scoped()
 * class Basket {
 *   readonly lines: Line[] = [];
 * }
 */
export function Scoped(options: ComponentOptions = {}): (target: Class) => void {
  return declare('scoped', options);
}

/** Gives the class a new instance for each injection. */
export function Transient(options: ComponentOptions = {}): (target: Class) => void {
  return declare('transient', options);
}
