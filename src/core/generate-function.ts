/**
 * Evaluates the source of a function with `bindings` in scope. One loop that serves every model
 * sees every shape, so V8 can optimise it for none. A function of its own for each model can be.
 * The source comes from declarations only, never from a request.
 */
export function generateFunction(
  bindings: Readonly<Record<string, unknown>>,
  source: string,
): unknown {
  // eslint-disable-next-line @typescript-eslint/no-implied-eval -- see above
  const make = new Function(...Object.keys(bindings), `'use strict'; return ${source};`);
  return (make as (...values: unknown[]) => unknown)(...Object.values(bindings));
}

/** Text as it is written in generated source. */
export const literal = (text: string): string => JSON.stringify(text);
