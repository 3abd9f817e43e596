import type { Class } from './class.js';
import type { BootProblem } from './tenon-error.js';
import type { InjectionToken, Provider } from './token.js';

/** A function route or a mounted router, as `Route.get(path, handler)` and `Route.mount` make. */
export interface RouteDeclaration {
  readonly declares: 'route' | 'mount';
  readonly path: string;
}

/** The components, providers and routes that an app or a module declares. */
export interface Declarations {
  /** Decorated classes. Whatever they inject is followed, so list only the roots. */
  readonly components?: readonly Class[];
  readonly providers?: readonly Provider[];
  readonly routes?: readonly RouteDeclaration[];
}

/** A module's view of the app before it is compiled. */
export interface ModuleSetup {
  /** Every class listed, discovered or added so far. */
  readonly components: readonly Class[];
  readonly routes: readonly RouteDeclaration[];
  add(declarations: Declarations): void;
  /** Makes the boot fail with this problem, among any others. */
  report(problem: BootProblem): void;
}

/** One compiled route. */
export interface RouteInfo {
  readonly name: string;
  readonly method: string;
  /** The whole path, with parameters as `{id}`. */
  readonly path: string;
  /** The class and method that handle the route. */
  readonly handler: string;
  /** The options that the route was declared with. */
  readonly options: Readonly<Record<string, unknown>>;
}

/** A module's view of the compiled app, before anything is constructed. */
export interface ModuleCheck extends Pick<ModuleSetup, 'report'> {
  readonly routes: readonly RouteInfo[];
}

/** Gives access to the instances of a running app. It can be injected. */
export abstract class Injector {
  /**
   * Returns the instance for a token. A scoped instance needs a current request or `runInScope`.
   */
  abstract get<T>(token: InjectionToken<T>): T;
  /** Works like `get`, and also waits for scoped or transient async factories. */
  abstract resolve<T>(token: InjectionToken<T>): Promise<T>;
  /** Runs `work` in a new scope, and disposes of that scope's instances afterwards. */
  abstract runInScope<T>(work: () => T | Promise<T>): Promise<T>;
}

/**
 * A plug-in. Tenon's own features are modules too.
 *
 * @example
 * const warmUp: Module = { name: 'warm-up', onStart: (app) => app.get(Cache).fill() };
 */
export interface Module extends Declarations {
  readonly name: string;
  /**
   * The route and resource options that this module reads. An option that nothing reads is a boot
   * error.
   */
  readonly routeOptions?: readonly string[];
  /** Runs before compilation, and can add declarations. */
  setup?(app: ModuleSetup): unknown;
  /** Supplies a token that something injects and nothing else provides. */
  provide?(token: InjectionToken): Provider | undefined;
  /** Runs after compilation, and can make the boot fail by reporting a problem. */
  check?(app: ModuleCheck): void;
  /** Runs after every singleton has started, in the order of the modules. */
  onStart?(app: Injector): unknown;
  /** Runs before any singleton stops, in reverse order. */
  onStop?(app: Injector): unknown;
}
