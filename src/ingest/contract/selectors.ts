/** Matches one step: a plain key, a list's index, or any key as a JSON string in brackets. */
const JSON_STEP =
  /(?:^|(?<!^)\.)([^.[\]]+)|(?<!^)\[(\d+)\]|\[("(?:[^"\\\p{Cc}]|\\["\\/bfnrt]|\\u[\da-fA-F]{4}|[\x7f-\x9f])*")\]/guy;

/**
 * Splits a selector such as `items[0].sku` or `price["excl. VAT"]` into its keys and indexes. It
 * returns undefined for an invalid selector.
 */
export function jsonSteps(selector: string): string[] | undefined {
  const steps = [...selector.matchAll(JSON_STEP)];
  if (selector === '' || steps.map(([text]) => text).join('') !== selector) return undefined;
  return steps.map(([, key, index, quoted = '']) => key ?? index ?? (JSON.parse(quoted) as string));
}

/**
 * Returns the selector for a path of keys. A top-level key of the rows wins over a path that is
 * spelt like it, so such a path is written with brackets.
 */
export function jsonSelector(keys: readonly string[], topKeys: readonly string[]): string {
  const quoted = (key: string): string => `[${JSON.stringify(key)}]`;
  const isPlain = (key: string): boolean => key.trim() !== '' && !/[.[\]\p{Cc}]/u.test(key);
  const selector = keys
    .map((key) => (isPlain(key) ? `.${key}` : quoted(key)))
    .join('')
    .replace(/^\./, '');
  return keys.length > 1 && topKeys.includes(selector) ? keys.map(quoted).join('') : selector;
}

/**
 * Splits `order/customer/@id` or `order.customer.@id` into its steps. An attribute keeps its `@`.
 */
export function xmlSteps(selector: string): string[] | undefined {
  return /^([^./@]+[./])*@?[^./@]+$/.test(selector) ? selector.split(/[./]/) : undefined;
}
