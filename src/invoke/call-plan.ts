import { whenReady, type Dependency } from '../container/index.js';
import { andThen, type InputSource, type MaybePromise } from '../core/index.js';
import { LateValue, ValidationRun, type Reader } from '../model/index.js';

/** A value that is taken from the context and checked before the call. */
export interface Input<Context> {
  readonly source: InputSource;
  /** The name that the input's errors are listed under. */
  readonly key: string | undefined;
  readonly pick: (context: Context) => unknown;
  readonly read: Reader;
}

export interface CallDefinition<Context> {
  readonly inputs: readonly Input<Context>[];
  readonly dependencies: readonly Dependency[];
  /**
   * Calls the handler with the inputs' values and the dependencies' instances, both in declared
   * order.
   */
  readonly call: (context: Context, inputs: unknown[], instances: unknown[]) => unknown;
}

const unwrap = (value: unknown): unknown => (value instanceof LateValue ? value.value : value);

/**
 * Compiles the call behind every handler. It checks all inputs together, then makes the
 * dependencies, then calls. Nothing is constructed for an invalid input, and no promise is made
 * unless one is needed.
 */
export function compileCall<Context>(
  definition: CallDefinition<Context>,
): (context: Context) => MaybePromise<unknown> {
  const { inputs, dependencies, call } = definition;

  const injectAndCall = (context: Context, values: unknown[]): unknown =>
    whenReady(
      dependencies.map((dependency) => dependency()),
      (instances) => call(context, values, instances),
    );

  return (context) => {
    const run = new ValidationRun();
    const values: unknown[] = [];
    for (const { source, key, pick, read } of inputs) {
      const mark = run.size;
      values.push(read(pick(context), run));
      if (run.size === mark) continue;
      if (key !== undefined) run.nest(mark, key);
      run.attribute(mark, source);
    }
    if (run.size === 0) return injectAndCall(context, values);
    return andThen(run.finish(), () => injectAndCall(context, values.map(unwrap)));
  };
}
