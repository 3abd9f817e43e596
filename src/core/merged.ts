/**
 * Does what `{ ...a, ...b }` does, for code that runs on every request. On Node 20, adding keys to
 * a spread copy makes new hidden classes each time, which costs microseconds and fills the old
 * generation.
 */
export function merged<A extends object, B extends object, C extends object = object>(
  a: A,
  b: B,
  c?: C,
): A & B & C {
  return Object.assign({}, a, b, c);
}
