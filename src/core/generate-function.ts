/**
 * Evaluates the source of a function with `bindings` in scope. V8 cannot optimise one loop that
 * sees the object shapes of every model, but it can optimise a separate function for each model.
 * The source comes from declarations only, never from a request.
 */
export function generateFunction(
  bindings: Readonly<Record<string, unknown>>,
  source: string,
): unknown {
  // eslint-disable-next-line @typescript-eslint/no-implied-eval -- see above
  const factory = new Function(...Object.keys(bindings), `'use strict'; return ${source};`);
  return (factory as (...values: unknown[]) => unknown)(...Object.values(bindings));
}

/** Quotes text as a string literal for generated source. */
export const literal = (text: string): string => JSON.stringify(text);
