/** A key as it is, a list's index, or any key as a JSON string in brackets. */
const JSON_STEP =
  /(?:^|(?<!^)\.)([^.[\]]+)|(?<!^)\[(\d+)\]|\[("(?:[^"\\\p{Cc}]|\\["\\/bfnrt]|\\u[\da-fA-F]{4}|[\x7f-\x9f])*")\]/guy;

/** The keys and indexes of `items[0].sku` or `price["excl. VAT"]`. Undefined if it is no such selector. */
export function jsonSteps(selector: string): string[] | undefined {
  const steps = [...selector.matchAll(JSON_STEP)];
  if (selector === '' || steps.map(([text]) => text).join('') !== selector) return undefined;
  return steps.map(([, key, index, quoted = '']) => key ?? index ?? (JSON.parse(quoted) as string));
}

/** The selector for these keys. `topKeys` are those of the rows, one of which wins over a path that is spelt like it. */
export function jsonSelector(keys: readonly string[], topKeys: readonly string[]): string {
  const quoted = (key: string): string => `[${JSON.stringify(key)}]`;
  const isPlain = (key: string): boolean => key.trim() !== '' && !/[.[\]\p{Cc}]/u.test(key);
  const selector = keys
    .map((key) => (isPlain(key) ? `.${key}` : quoted(key)))
    .join('')
    .replace(/^\./, '');
  return keys.length > 1 && topKeys.includes(selector) ? keys.map(quoted).join('') : selector;
}

/** The elements of `order/customer/@id` or `order.customer.@id`, and then the attribute with its `@`. */
export function xmlSteps(selector: string): string[] | undefined {
  return /^([^./@]+[./])*@?[^./@]+$/.test(selector) ? selector.split(/[./]/) : undefined;
}
