import { relative } from 'node:path';
import { isAlias, isMap, isScalar, isSeq, LineCounter, parseDocument } from 'yaml';
import { readText } from '../../config/index.js';
import { messageOf } from '../../core/index.js';
import type { Mistakes, Spot } from './mistakes.js';

/** A piece of YAML that knows its line. A scalar keeps its text, so that `NULL` and `0.10` can be read as written. */
export type Tree = Spot &
  (
    | { readonly entries: Map<string, Tree> }
    | { readonly items: readonly Tree[] }
    | { readonly value: unknown; readonly text: string }
  );

/** Aliases multiply them. */
const MAX_NODES = 500_000;
const MAX_DEPTH = 32;

export const childOf = (tree: Tree | undefined, key: string): Tree | undefined =>
  tree && 'entries' in tree ? tree.entries.get(key) : undefined;

export const itemsOf = (tree: Tree | undefined): readonly Tree[] =>
  tree && 'items' in tree ? tree.items : [];

export const textOf = (tree: Tree | undefined): string | undefined =>
  tree && 'text' in tree ? tree.text : undefined;

/** Maps are merged at every depth. Anything else of `over` replaces. */
export function overlay(base: Tree | undefined, over: Tree): Tree {
  if (!base || !('entries' in base) || !('entries' in over)) return over;
  const entries = new Map(base.entries);
  for (const [key, value] of over.entries) entries.set(key, overlay(entries.get(key), value));
  return { ...over, entries };
}

function parse(text: string, file: string, mistakes: Mistakes): Tree | undefined {
  const lineCounter = new LineCounter();
  const document = parseDocument(text, { lineCounter, prettyErrors: false });
  const spotAt = (offset = 0): Spot => ({ file, line: lineCounter.linePos(offset).line || 1 });
  const [fault] = document.errors;
  if (fault) {
    return mistakes.add(
      spotAt(fault.pos[0]),
      `This is not valid YAML: ${fault.message}.`,
      fault.code === 'BAD_DQ_ESCAPE'
        ? 'Write a path with / or in single quotes.'
        : 'Check the indentation, and put quotes around text that begins with {{ or *.',
    );
  }
  let nodes = 0;
  const convert = (given: unknown, depth: number, keySpot?: Spot): Tree => {
    if (++nodes > MAX_NODES || depth > MAX_DEPTH) throw new Error('it is too large or too deep');
    const spot = keySpot ?? spotAt((given as { range?: number[] } | null)?.range?.[0]);
    const node = isAlias(given) ? given.resolve(document) : given;
    if (node === undefined) throw new Error(`line ${spot.line} needs quotes, or an anchor`);
    if (isSeq(node)) return { ...spot, items: node.items.map((item) => convert(item, depth + 1)) };
    if (!isMap(node)) {
      return isScalar(node)
        ? { ...spot, value: node.value, text: node.source ?? '' }
        : { ...spot, value: null, text: '' };
    }
    const entries = new Map<string, Tree>();
    for (const { key, value } of node.items) {
      if (!isScalar(key)) throw new Error(`line ${spot.line} needs quotes around {{ }}`);
      const tree = convert(value, depth + 1, spotAt(key.range?.[0]));
      if (key.source !== '<<') {
        entries.set(key.source ?? '', tree);
      } else {
        for (const merged of [tree, ...itemsOf(tree)]) {
          for (const [name, inner] of 'entries' in merged ? merged.entries : []) {
            if (!entries.has(name)) entries.set(name, inner);
          }
        }
      }
    }
    return { ...spot, entries };
  };
  return convert(document.contents, 0);
}

export interface YamlFile {
  readonly tree: Tree;
  readonly text: string;
}

/** Undefined, with a mistake, if it cannot be read. */
export async function readYaml(path: string, mistakes: Mistakes): Promise<YamlFile | undefined> {
  const near = relative('', path);
  const file = near.startsWith('..') ? path : near;
  try {
    const text = await readText(path);
    const tree = parse(text.replace(/\r\n?/g, '\n'), file, mistakes);
    return tree && { tree, text };
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'ENOENT'
      ? mistakes.add({ file, line: 1 }, 'There is no such file.', 'Check its path.')
      : mistakes.add(
          { file, line: 1 },
          `The file cannot be read: ${messageOf(error)}.`,
          'Correct it, and save it as UTF-8.',
        );
  }
}
