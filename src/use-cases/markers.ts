import type { Class } from '../core/index.js';
import type { ReadOptions } from '../data/index.js';
import { markParameter, type Parameter } from '../invoke/index.js';
import type { Shape } from '../model/index.js';

/** Options of `@Load` and `@Exists`. */
export interface LookupOptions<T> {
  /** The parameter, or else the field of the command, that holds the value to look for. */
  readonly by: string;
  /** The model's field that has the value. Its id by default. */
  readonly field?: keyof T & string;
  /** Gives null or false in place of a 404. */
  readonly optional?: boolean;
}

type Reading<T> = Pick<ReadOptions<T>, 'include' | 'lock'>;

export interface Lookup {
  readonly kind: 'load' | 'exists';
  readonly model: Class;
  readonly options: Omit<LookupOptions<object>, 'field'> & {
    readonly field?: string;
    readonly include?: readonly string[];
    readonly lock?: boolean;
  };
}

/** The marker's `pick` takes no context. It only carries the look-up to `lookupOf`. */
const markLookup = (lookup: Lookup): ParameterDecorator =>
  markParameter({ kind: 'context', needs: 'lookup', pick: () => lookup });

export const lookupOf = (parameter: Parameter): Lookup | undefined =>
  parameter.kind === 'context' && parameter.needs === 'lookup'
    ? (parameter.pick as () => Lookup)()
    : undefined;

/**
 * Gives a parameter the command, validated against the parameter's model or against `shape`. An
 * invalid command is rejected with 422.
 *
 * @example
 * execute(@Input() delivery: Delivery) {}
 */
export function Input(...shape: [shape?: Shape]): ParameterDecorator {
  return markParameter({
    kind: 'input',
    source: 'body',
    ...(shape.length > 0 && { shape: shape[0] }),
  });
}

/**
 * Loads a row of the model into a parameter, or rejects with 404. The parameter is null when the
 * value to look for is absent.
 *
 * @example
 * execute(@Load(Product, { by: 'id', lock: true }) product: Product) {}
 */
export function Load<T extends object>(
  model: Class<T>,
  options: LookupOptions<T> & Reading<T>,
): ParameterDecorator {
  return markLookup({ kind: 'load', model, options });
}

/**
 * Checks that the model has a row, and rejects with 404 if not. The parameter is true, or false
 * when the value to look for is absent.
 */
export function Exists<T extends object>(
  model: Class<T>,
  options: LookupOptions<T>,
): ParameterDecorator {
  return markLookup({ kind: 'exists', model, options });
}
