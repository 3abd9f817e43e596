import type { AbstractClass, Class } from './class.js';

declare const valueType: unique symbol;

/**
 * A typed key for something that has no class of its own.
 *
 * @example
 * const API_URL = new Token<string>('API_URL');
 */
export class Token<T = unknown> {
  declare readonly [valueType]?: T;

  constructor(readonly name: string) {}
}

/** A key that identifies a dependency: a `Token`, a class, a string or a symbol. */
export type InjectionToken<T = unknown> = Token<T> | AbstractClass<T> | string | symbol;

export function tokenName(token: InjectionToken): string {
  if (typeof token === 'string') return `"${token}"`;
  return typeof token === 'symbol' ? token.toString() : token.name;
}

/** How long an instance lives: as long as the app, one scope, or one injection. */
export type Lifetime = 'singleton' | 'scoped' | 'transient';

interface ProviderBase {
  readonly provide: InjectionToken;
  /**
   * Adds this provider to the token's list, which `@InjectAll` reads, instead of replacing others.
   */
  readonly multi?: boolean;
}

export interface ValueProvider extends ProviderBase {
  readonly useValue: unknown;
}

export interface ClassProvider extends ProviderBase {
  readonly useClass: Class;
  /**
   * How long an instance lives. By default the class's own lifetime, or singleton if it has none.
   */
  readonly lifetime?: Lifetime;
}

export interface FactoryProvider extends ProviderBase {
  /** Makes the value from the dependencies in `inject`. It may be async. */
  readonly useFactory: (...dependencies: never[]) => unknown;
  readonly inject?: readonly InjectionToken[];
  /** How long the value lives. Singleton by default. */
  readonly lifetime?: Lifetime;
  /** Releases a value that has no `onDispose()` of its own. */
  readonly dispose?: (value: never) => unknown;
}

export interface AliasProvider extends ProviderBase {
  readonly useExisting: InjectionToken;
}

/** Says what to inject for a token. A bare class provides itself. */
export type Provider = Class | ValueProvider | ClassProvider | FactoryProvider | AliasProvider;
