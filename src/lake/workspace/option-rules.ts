// The rules for the values of a source's or a target's options.

/** A test for an option's value, and the words that describe a valid one. */
export type Rule = readonly [isValid: (value: unknown) => boolean, expected: string];

export type Rules = Readonly<Record<string, Rule>>;

export const oneOf = (...values: readonly unknown[]): Rule => [
  (value) => values.includes(value),
  `one of: ${values.map(String).join(', ')}`,
];

export const wholeFrom = (min: number): Rule => [
  (value) => Number.isSafeInteger(value) && Number(value) >= min,
  `a whole number from ${min}`,
];

export const FLAG = oneOf(true, false);

export const TEXT: Rule = [(value) => typeof value === 'string', 'text'];

export const CHARACTER: Rule = [
  (value) => typeof value === 'string' && /^[^\r\n]$/.test(value),
  'one character',
];

export const NAMES: Rule = [
  (value) => Array.isArray(value) && value.every((name) => typeof name === 'string'),
  'a list of text',
];

export const meets = ([isValid]: Rule, value: unknown): boolean => isValid(value);

export const expectedBy = ([, expected]: Rule): string => expected;
