import {
  isClass,
  isClassSyntax,
  lineage,
  parameterTypes,
  type Class,
  type InjectionToken,
  type ProblemList,
  type Site,
} from '../core/index.js';
import { dereference, injectionsOf, type Injection } from './inject.js';

/** Something that a constructor, factory or handler needs from the container. */
export interface Requirement {
  readonly site: Site;
  /** This is undefined if the token could not be determined, which has then been reported. */
  readonly token: InjectionToken | undefined;
  readonly optional?: boolean;
  readonly all?: boolean;
  /** True if Tenon needs the dependency for itself, and no user has asked for it. */
  readonly isInternal?: boolean;
}

/**
 * The types that the compiler emits for interfaces, unions and primitives. None names a provider.
 */
const BUILT_IN_TYPES = new Set<unknown>([
  ...[Object, String, Number, Boolean, BigInt, Symbol],
  ...[Array, Function, Promise, Date],
]);

export function namesClass(type: unknown): type is Class {
  return isClass(type) && !BUILT_IN_TYPES.has(type);
}

const IMPORT_CYCLE_FIX =
  'If two files import each other, break the cycle, or use @Inject(() => Class) on a parameter typed with an interface.';

/** Works out what a parameter needs from its decorators and its emitted type. */
export function requirementOf(
  site: Site,
  injection: Injection | undefined,
  types: readonly unknown[] | undefined,
  index: number,
  problems: ProblemList,
): Requirement {
  const type = types?.[index];
  const hasExplicitToken = injection !== undefined && 'token' in injection;
  const tokenFromType = namesClass(type) ? type : undefined;
  const token = hasExplicitToken ? dereference(injection.token) : tokenFromType;
  const reportUntyped = (predicate: string, fix: string): void => {
    problems.at(site, 'TENON_UNTYPED_DEPENDENCY', predicate, fix);
  };
  if (token !== undefined) return { ...injection, site, token };
  if (hasExplicitToken) {
    reportUntyped('is injected by a token that is undefined.', IMPORT_CYCLE_FIX);
  } else if (types === undefined) {
    reportUntyped(
      'has no type at run time, because no decorator metadata was emitted for it.',
      'Name its token with @Inject(Class), or decorate the class and compile with "emitDecoratorMetadata" (tsx and esbuild cannot).',
    );
  } else {
    reportUntyped(
      `has the run-time type ${isClass(type) ? type.name : 'undefined'}, which names no provider.`,
      `Interfaces, unions and primitives need @Inject(token), and a class must not come from "import type".\n${IMPORT_CYCLE_FIX}`,
    );
  }
  return { site, token };
}

/** The class whose constructor actually runs: a subclass without one inherits its parent's. */
function constructorOwner(target: Class): Class {
  const declaresParameters = (candidate: Class): boolean =>
    parameterTypes(candidate) !== undefined ||
    injectionsOf(candidate).length > 0 ||
    // Bases that predate `class`, such as EventEmitter, count optional arguments in `length`.
    (candidate.length > 0 && isClassSyntax(candidate));
  return lineage(target).find(declaresParameters) ?? target;
}

/**
 * Returns one entry for each constructor parameter after the first `fixedArgumentCount`. An
 * undefined entry leaves its parameter to its default.
 */
export function constructorRequirements(
  target: Class,
  fixedArgumentCount: number,
  problems: ProblemList,
): (Requirement | undefined)[] {
  const owner = constructorOwner(target);
  const types = parameterTypes(owner);
  const injections = injectionsOf(owner);
  const count = Math.max(owner.length, types?.length ?? 0, injections.length);
  return Array.from({ length: count }, (_, index) => index)
    .slice(fixedArgumentCount)
    .map((index) => {
      const hasDefault = index >= owner.length;
      if (hasDefault && !injections[index] && !namesClass(types?.[index])) return undefined;
      const site = { class: target.name, member: `constructor parameter ${index + 1}` };
      const requirement = requirementOf(site, injections[index], types, index, problems);
      return hasDefault && !injections[index] ? { ...requirement, optional: true } : requirement;
    });
}
