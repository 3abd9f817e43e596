import { suggest } from '../../core/index.js';
import type { Mistakes } from './mistakes.js';
import type { Tree } from './yaml-tree.js';

export interface Reading {
  readonly mistakes: Mistakes;
  /** As in `source.options.separator`. */
  readonly path: string;
  /** Puts in the variables. */
  readonly fill?: (text: string, tree: Tree) => string | undefined;
}

/** Reads a piece of YAML. Undefined, with a mistake, if that is not what it should be. */
export type Shape<T> = (tree: Tree, reading: Reading) => T | undefined;
export type Read<S> = S extends Shape<infer T> ? T : never;
type Shapes = Readonly<Record<string, Shape<unknown>>>;

const refuse = (tree: Tree, { mistakes, path }: Reading, wanted: string): undefined => {
  const shown = 'text' in tree ? `is ${JSON.stringify(tree.text.slice(0, 80))}` : 'cannot be used';
  mistakes.add(tree, `${path || 'The file'} ${shown}.`, `Make it ${wanted}.`);
};

export const scalar =
  <T>(wanted: string, read: (text: string, value: unknown) => T | undefined): Shape<T> =>
  (tree, reading) =>
    ('text' in tree ? read(tree.text, tree.value) : undefined) ?? refuse(tree, reading, wanted);

export const anyText = scalar('text', (given) => (given.includes('\0') ? undefined : given));
export const text = scalar('text that is not empty', (given) =>
  given.trim() === '' || given.includes('\0') ? undefined : given,
);
export const flag = scalar('true or false', (_, value) =>
  typeof value === 'boolean' ? value : undefined,
);

/** Text in which `{{variables}}` are put in. */
export const template: Shape<string> = (tree, reading) => {
  const given = text(tree, reading);
  return given !== undefined && reading.fill ? reading.fill(given, tree) : given;
};

export const whole = (least: number, most = Number.MAX_SAFE_INTEGER): Shape<number> =>
  scalar(
    `a whole number from ${least}${most < Number.MAX_SAFE_INTEGER ? ` to ${most}` : ''}`,
    (given) => (/^\d+$/.test(given) && +given >= least && +given <= most ? +given : undefined),
  );

/** Case, hyphens and underscores do not count. */
export const bareWord = (word: string): string => word.trim().toLowerCase().replace(/[-_]/g, '');

export const oneOf = <const T extends string>(...words: T[]): Shape<T> =>
  scalar(`one of: ${words.join(', ')}`, (given) =>
    words.find((word) => bareWord(word) === bareWord(given)),
  );

/** An option of Floe's that Tenon does not have. */
export const unsupported =
  (fix: string): Shape<never> =>
  (tree, { mistakes, path }) =>
    mistakes.add(tree, `${path} is not supported.`, fix);

export const kept: Shape<Tree> = (tree) => tree;

export const list =
  <T>(item: Shape<T>, least = 0, most = 10_000): Shape<T[]> =>
  (tree, reading) => {
    if (!('items' in tree) || tree.items.length < least || tree.items.length > most) {
      return refuse(
        tree,
        reading,
        `a list of ${least > 0 ? `${least} to` : 'up to'} ${most} items`,
      );
    }
    const items = tree.items.map((each, index) =>
      item(each, { ...reading, path: `${reading.path}[${index}]` }),
    );
    reading.mistakes.remember(items, (index) => tree.items[index as number] ?? tree);
    return items.includes(undefined) ? undefined : (items as T[]);
  };

/** A map whose keys are the user's own. */
export const named =
  <T>(item: Shape<T>): Shape<Record<string, T>> =>
  (tree, reading) =>
    'entries' in tree
      ? (object({}, Object.fromEntries([...tree.entries.keys()].map((key) => [key, item])))(
          tree,
          reading,
        ) as Record<string, T>)
      : refuse(tree, reading, 'keys and values');

const isEmpty = (tree: Tree): boolean => 'value' in tree && tree.value === null;

export function object<R extends Shapes, O extends Shapes>(
  required: R,
  optional: O,
): Shape<{ readonly [K in keyof R]: Read<R[K]> } & { readonly [K in keyof O]?: Read<O[K]> }> {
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
    const lacking = Object.keys(required).filter((key) => values.get(key) === undefined);
    for (const key of lacking) {
      if (!values.has(key)) mistakes.add(tree, `${pathOf(key)} is missing.`, 'Add it.');
    }
    const result = Object.fromEntries([...values].filter(([, value]) => value !== undefined));
    mistakes.remember(result, (key) => tree.entries.get(key as string) ?? tree);
    return lacking.length > 0 ? undefined : (result as never);
  };
}
