import { suggest } from '../../core/index.js';
import type { Mistakes } from './mistakes.js';
import type { Tree } from './yaml-tree.js';

export interface ReadContext {
  readonly mistakes: Mistakes;
  /** The path of the value being read, such as `source.options.separator`. */
  readonly path: string;
  /** Substitutes the variables in a text. */
  readonly fill?: (text: string, tree: Tree) => string | undefined;
}

/** Reads a piece of YAML. If that is invalid, it reports a mistake and returns undefined. */
export type Shape<T> = (tree: Tree, reading: ReadContext) => T | undefined;
export type Read<S> = S extends Shape<infer T> ? T : never;
type Shapes = Readonly<Record<string, Shape<unknown>>>;

const refuse = (tree: Tree, { mistakes, path }: ReadContext, wanted: string): undefined => {
  const shown = 'text' in tree ? `is ${JSON.stringify(tree.text.slice(0, 80))}` : 'cannot be used';
  mistakes.add(tree, `${path || 'The file'} ${shown}.`, `Make it ${wanted}.`);
};

export const scalar =
  <T>(wanted: string, read: (text: string, value: unknown) => T | undefined): Shape<T> =>
  (tree, reading) =>
    ('text' in tree ? read(tree.text, tree.value) : undefined) ?? refuse(tree, reading, wanted);

export const anyText = scalar('text', (written) => (written.includes('\0') ? undefined : written));
export const text = scalar('text that is not empty', (written) =>
  written.trim() === '' || written.includes('\0') ? undefined : written,
);
export const flag = scalar('true or false', (_, value) =>
  typeof value === 'boolean' ? value : undefined,
);

/** Reads text in which `{{variables}}` are substituted. */
export const template: Shape<string> = (tree, reading) => {
  const written = text(tree, reading);
  return written !== undefined && reading.fill ? reading.fill(written, tree) : written;
};

export function wholeNumber(min: number, max = Number.MAX_SAFE_INTEGER): Shape<number> {
  const range = max < Number.MAX_SAFE_INTEGER ? `${min} to ${max}` : String(min);
  return scalar(`a whole number from ${range}`, (digits) => {
    const value = Number(digits);
    return /^\d+$/.test(digits) && value >= min && value <= max ? value : undefined;
  });
}

/** Normalises a keyword, so that case, hyphens and underscores do not count. */
export const bareWord = (word: string): string => word.trim().toLowerCase().replace(/[-_]/g, '');

export const oneOf = <const T extends string>(...words: T[]): Shape<T> =>
  scalar(`one of: ${words.join(', ')}`, (written) =>
    words.find((word) => bareWord(word) === bareWord(written)),
  );

/** Reports an option that Floe has and Tenon does not. */
export const unsupported =
  (fix: string): Shape<never> =>
  (tree, { mistakes, path }) =>
    mistakes.add(tree, `${path} is not supported.`, fix);

/** Keeps a piece of YAML as it is, to be read later. */
export const rawTree: Shape<Tree> = (tree) => tree;

export const list =
  <T>(item: Shape<T>, min = 0, max = 10_000): Shape<T[]> =>
  (tree, reading) => {
    if (!('items' in tree) || tree.items.length < min || tree.items.length > max) {
      const range = min > 0 ? `${min} to ${max}` : `up to ${max}`;
      return refuse(tree, reading, `a list of ${range} items`);
    }
    const items = tree.items.map((member, index) =>
      item(member, { ...reading, path: `${reading.path}[${index}]` }),
    );
    reading.mistakes.remember(items, (index) => tree.items[index as number] ?? tree);
    return items.includes(undefined) ? undefined : (items as T[]);
  };

/** Reads a map whose keys the user chooses. */
export const mapOf =
  <T>(item: Shape<T>): Shape<Record<string, T>> =>
  (tree, reading) => {
    if (!('entries' in tree)) return refuse(tree, reading, 'keys and values');
    const shapes = Object.fromEntries([...tree.entries.keys()].map((key) => [key, item]));
    return object({}, shapes)(tree, reading) as Record<string, T>;
  };

const isEmpty = (tree: Tree): boolean => 'value' in tree && tree.value === null;

type Fields<R extends Shapes, O extends Shapes> = { readonly [K in keyof R]: Read<R[K]> } & {
  readonly [K in keyof O]?: Read<O[K]>;
};

/** Reads a map with known keys. An optional key whose value is empty or invalid is left out. */
export function object<R extends Shapes, O extends Shapes>(
  required: R,
  optional: O,
): Shape<Fields<R, O>> {
  const shapes = new Map([...Object.entries(required), ...Object.entries(optional)]);
  return (tree, reading) => {
    if (!('entries' in tree)) return refuse(tree, reading, 'keys and values');
    const { mistakes, path } = reading;
    const pathOf = (key: string): string => (path ? `${path}.${key}` : key);
    const values = new Map<string, unknown>();
    for (const [key, member] of tree.entries) {
      const shape = shapes.get(key);
      if (!shape) {
        mistakes.add(member, `${pathOf(key)} is not an option.`, suggest(key, [...shapes.keys()]));
      } else if (!isEmpty(member) || Object.hasOwn(required, key)) {
        values.set(key, shape(member, { ...reading, path: pathOf(key) }));
      }
    }
    const missing = Object.keys(required).filter((key) => values.get(key) === undefined);
    for (const key of missing) {
      if (!values.has(key)) mistakes.add(tree, `${pathOf(key)} is missing.`, 'Add it.');
    }
    const result = Object.fromEntries([...values].filter(([, value]) => value !== undefined));
    mistakes.remember(result, (key) => tree.entries.get(key as string) ?? tree);
    return missing.length > 0 ? undefined : (result as Fields<R, O>);
  };
}
