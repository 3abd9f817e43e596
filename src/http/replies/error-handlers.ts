import {
  markComponent,
  whenReady,
  type Container,
  type Dependency,
} from '../../container/index.js';
import {
  isClass,
  lineage,
  MetadataKey,
  type AbstractClass,
  type Class,
  type ProblemList,
} from '../../core/index.js';
import type { RequestContext } from '../context/request-context.js';

/** Turns errors of one class into responses. */
export interface ErrorHandler<E = unknown> {
  /**
   * Answers the error. Return a `Reply` or a body, or return or throw an `HttpError`. Return
   * nothing to leave the error as it is.
   */
  handle(error: E, context: RequestContext): unknown;
}

const CATCHES = new MetadataKey<readonly AbstractClass[]>('catches');

/**
 * Makes a listed or discovered class the app's handler for errors of these classes and their subclasses.
 *
 * @example
 * @Catches(CardDeclined)
 * class Declined implements ErrorHandler<CardDeclined> {
 *   handle(error: CardDeclined) { return new HttpError(402, error.reason); }
 * }
 */
export function Catches(
  ...errors: [AbstractClass, ...AbstractClass[]]
): (target: Class<ErrorHandler<never>>) => void {
  return (target) => {
    markComponent(target);
    CATCHES.set(target, errors);
  };
}

/** Finds the handler for an error's nearest class, and returns the function that calls it. */
export type ErrorHandlers = (error: unknown) => ((context: RequestContext) => unknown) | undefined;

export function compileErrorHandlers(
  components: readonly Class[],
  container: Container,
  problems: ProblemList,
): ErrorHandlers {
  const handlers = new Map<unknown, { target: Class; dependency: Dependency }>();
  for (const target of components) {
    const site = { class: target.name };
    if (CATCHES.get(target) && !('handle' in (target.prototype as object))) {
      problems.at(
        site,
        'TENON_INVALID_COMPONENT',
        'catches errors, but cannot handle them.',
        'Give it a handle(error, context) method.',
      );
    }
    for (const caught of CATCHES.get(target) ?? []) {
      const earlier = handlers.get(caught)?.target;
      if (!isClass(caught)) {
        problems.at(
          site,
          'TENON_INVALID_COMPONENT',
          'catches something that is not a class.',
          'An undefined one often comes from an import cycle.',
        );
      } else if (earlier) {
        problems.at(
          site,
          'TENON_INVALID_COMPONENT',
          `and ${earlier.name} both catch ${caught.name}.`,
          'Keep one.',
        );
      }
      handlers.set(caught, { target, dependency: container.require({ site, token: target }) });
    }
  }
  return (error) => {
    if (handlers.size === 0 || typeof error !== 'object' || error === null) return undefined;
    const handler = lineage(error.constructor as Class)
      .map((ancestor) => handlers.get(ancestor))
      .find(Boolean);
    if (!handler) return undefined;
    return (context) =>
      whenReady([handler.dependency()], ([instance]) =>
        (instance as ErrorHandler).handle(error, context),
      );
  };
}
