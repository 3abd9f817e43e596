import { classOf, isClass, MetadataKey, type Class, type InjectionToken } from '../core/index.js';

/** A token, or `() => Token` for one that is not defined yet where the decorator runs. */
export type TokenReference = InjectionToken | (() => InjectionToken);

/** What one parameter asks the container for. */
export interface Injection {
  /**
   * The key is present if a decorator named a token. An import cycle can leave its value undefined.
   */
  token?: TokenReference | undefined;
  optional?: boolean;
  all?: boolean;
}

const INJECTIONS = new MetadataKey<Map<string | symbol | undefined, Injection[]>>('injections');

/** The injection decorators on a method's parameters, or on the constructor's. */
export function injectionsOf(target: Class, method?: string): (Injection | undefined)[] {
  return INJECTIONS.get(target)?.get(method) ?? [];
}

export function dereference(token: TokenReference | undefined): InjectionToken | undefined {
  return typeof token === 'function' && !isClass(token) ? (token as () => InjectionToken)() : token;
}

function record(injection: Injection): ParameterDecorator {
  return (target, method, index) => {
    const members = INJECTIONS.ensure(classOf(target), () => new Map());
    const parameters = members.get(method) ?? [];
    parameters[index] = { ...parameters[index], ...injection };
    members.set(method, parameters);
  };
}

/**
 * Injects by token instead of by the parameter's type.
 *
 * @example
 * constructor(@Inject(CLOCK) private readonly now: () => Date) {}
 */
export function Inject(token: TokenReference): ParameterDecorator {
  return record({ token });
}

/** Injects an array with every provider of the token, which is empty when there is none. */
export function InjectAll(token: TokenReference): ParameterDecorator {
  return record({ token, all: true });
}

/** Injects `undefined` when nothing provides the parameter, instead of failing the boot. */
export function Optional(): ParameterDecorator {
  return record({ optional: true });
}
