import { inspect } from 'node:util';
import { isNested, valueAt, type State } from '../state.js';

export interface Store {
  current(): unknown;
  assign(path: readonly string[], value: unknown): void;
}

/**
 * Makes a proxy that always reads the store's current values at `path`, and sends assignments to
 * the store.
 */
export function viewOf(store: Store, path: readonly string[] = []): object {
  const children = new Map<string, object>();
  let root: unknown;
  let node: State = {};
  const currentNode = (): State => {
    const current = store.current();
    if (current === root) return node;
    root = current;
    const found = valueAt(root, path);
    node = isNested(found) ? found : {};
    for (const key of children.keys()) {
      if (!isNested(node[key])) children.delete(key);
    }
    return node;
  };
  const assign = (key: string | symbol, value: unknown): boolean => {
    store.assign([...path, String(key)], value);
    return true;
  };
  // inspect() looks at the target and not through the traps.
  return new Proxy(Object.create({ [inspect.custom]: currentNode }) as object, {
    get(_, key) {
      const value = currentNode()[key as string];
      if (typeof value !== 'object' || typeof key !== 'string') return value;
      const known = children.get(key);
      if (known || !isNested(value) || !Object.hasOwn(node, key)) return known ?? value;
      const child = viewOf(store, [...path, key]);
      children.set(key, child);
      return child;
    },
    set: (_, key, value) => assign(key, value),
    deleteProperty: (_, key) => assign(key, undefined),
    has: (_, key) => key in currentNode(),
    ownKeys: () => Object.keys(currentNode()),
    getPrototypeOf: () => Object.getPrototypeOf(currentNode()) as object | null,
    getOwnPropertyDescriptor: (_, key) =>
      Object.hasOwn(currentNode(), key)
        ? { value: node[key as string], enumerable: true, writable: true, configurable: true }
        : undefined,
    defineProperty: () => false,
    preventExtensions: () => false,
  });
}
