import {
  injectionsOf,
  isSupplied,
  namesClass,
  requirementOf,
  type Requirement,
} from '../container/index.js';
import {
  classOf,
  lineage,
  MetadataKey,
  parameterTypes,
  type Class,
  type InputSource,
  type ProblemList,
  type Site,
} from '../core/index.js';
import { isModel } from '../model/index.js';

/** A parameter that is read from the caller's input, and checked. */
export interface InputMarker {
  readonly kind: 'input';
  readonly source: InputSource;
  /** The key to read from the source. Without one, the parameter takes the whole source. */
  readonly name?: string;
  /**
   * The key is absent if the parameter's type decides the shape. A key that is present but
   * undefined comes from an import cycle, and is a mistake.
   */
  readonly shape?: unknown;
}

/** A parameter that is taken from the thing being served, as it is. */
export interface ContextMarker {
  readonly kind: 'context';
  readonly pick: (context: never) => unknown;
  /** What the route must provide for `pick` to have a value. */
  readonly needs?: 'paginate' | 'rawBody' | 'user' | 'lookup';
}

export type Marker = InputMarker | ContextMarker;

export type Parameter = { readonly site: Site; readonly type?: unknown } & (
  Marker | { readonly kind: 'inject'; readonly requirement: Requirement }
);

const MARKERS = new MetadataKey<Map<string | symbol | undefined, Marker[][]>>('markers');

export function markParameter(marker: Marker): ParameterDecorator {
  return (target, method, index) => {
    const members = MARKERS.ensure(classOf(target), () => new Map<string, Marker[][]>());
    const parameters = members.get(method) ?? [];
    (parameters[index] ??= []).push(marker);
    members.set(method, parameters);
  };
}

const markersOf = (target: Class, method: string): (Marker[] | undefined)[] =>
  MARKERS.get(target)?.get(method) ?? [];

export function methodOf(target: Class, method: string): (...values: unknown[]) => unknown {
  return Reflect.get(target.prototype as object, method) as (...values: unknown[]) => unknown;
}

/**
 * Says where each parameter of a method comes from. A parameter without a decorator goes by its
 * type: a class in `byType` gets that marker, a model is the body, and anything else is injected.
 */
export function parametersOf(
  target: Class,
  method: string,
  byType: ReadonlyMap<unknown, Marker>,
  problems: ProblemList,
): Parameter[] {
  // An override without decorators is called as the method it overrides would be.
  const declaresParameters = (candidate: Class): boolean =>
    parameterTypes(candidate, method) !== undefined ||
    markersOf(candidate, method).length > 0 ||
    injectionsOf(candidate, method).length > 0;
  const owner = lineage(target).find(declaresParameters) ?? target;
  const types = parameterTypes(owner, method);
  const markers = markersOf(owner, method);
  const injections = injectionsOf(owner, method);
  const length = Math.max(
    types?.length ?? methodOf(target, method).length,
    markers.length,
    injections.length,
  );

  return Array.from({ length }, (_, index): Parameter => {
    const site = { class: target.name, member: `${method} parameter ${index + 1}` };
    const type = types?.[index];
    const injection = injections[index];
    const [marker, ...others] = markers[index] ?? [];
    if (marker && (others.length > 0 || injection)) {
      problems.at(
        site,
        'TENON_INVALID_PARAMETER',
        'has more than one source.',
        'Keep one decorator.',
      );
    }
    const chosen = marker ?? (injection ? undefined : byType.get(type));
    if (chosen) return { site, type, ...chosen };
    if (!injection && namesClass(type) && isModel(type) && !isSupplied(type)) {
      return { site, type, kind: 'input', source: 'body' };
    }
    if (injection || namesClass(type)) {
      return {
        site,
        kind: 'inject',
        requirement: requirementOf(site, injection, types, index, problems),
      };
    }
    problems.at(
      site,
      'TENON_INVALID_PARAMETER',
      types
        ? 'has no decorator, and its type is neither a component nor a model.'
        : 'has no decorator, and no decorator metadata was emitted for its type.',
      'Say where it comes from: @Param(name), @Query(name), @Header(name), @Cookie(name), @Body(shape) or @Inject(token).',
    );
    return { site, kind: 'inject', requirement: { site, token: undefined } };
  });
}
