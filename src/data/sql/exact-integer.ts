/** A 64-bit column can hold more than a `Field.integer()` can, as when it was a `Field.bigint()` before. */
export function exactInteger(stored: string | number): number {
  const value = Number(stored);
  if (Number.isSafeInteger(value)) return value;
  throw new RangeError(
    'A stored integer is too large to be read exactly. Make its field a Field.bigint().',
  );
}
