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

/** Aliases can expand a small file into any number of nodes, so the count is limited. */
const MAX_NODES = 500_000;
const MAX_DEPTH = 32;

export const childOf = (tree: Tree | undefined, key: string): Tree | undefined =>
  tree && 'entries' in tree ? tree.entries.get(key) : undefined;

const itemsOf = (tree: Tree | undefined): readonly Tree[] =>
  tree && 'items' in tree ? tree.items : [];

export const textOf = (tree: Tree | undefined): string | undefined =>
  tree && 'text' in tree ? tree.text : undefined;

/** Merges maps at every depth. Any other value in `over` replaces the one in `base`. */
export function overlay(base: Tree | undefined, over: Tree): Tree {
  if (!base || !('entries' in base) || !('entries' in over)) return over;
  const entries = new Map(base.entries);
  for (const [key, value] of over.entries) entries.set(key, overlay(entries.get(key), value));
  return { ...over, entries };
}

/** Applies the merge key `<<`, whose value is a map or a list of maps. Existing entries win. */
function mergeInto(entries: Map<string, Tree>, value: Tree): void {
  for (const source of [value, ...itemsOf(value)]) {
    if (!('entries' in source)) continue;
    for (const [name, member] of source.entries) {
      if (!entries.has(name)) entries.set(name, member);
    }
  }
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
  const convert = (parsed: unknown, depth: number, keySpot?: Spot): Tree => {
    if (++nodes > MAX_NODES || depth > MAX_DEPTH) throw new Error('it is too large or too deep');
    const spot = keySpot ?? spotAt((parsed as { range?: number[] } | null)?.range?.[0]);
    const node = isAlias(parsed) ? parsed.resolve(document) : parsed;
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
      if (key.source === '<<') mergeInto(entries, tree);
      else entries.set(key.source ?? '', tree);
    }
    return { ...spot, entries };
  };
  return convert(document.contents, 0);
}

export interface YamlFile {
  readonly tree: Tree;
  readonly text: string;
}

/** Reads a YAML file. If that fails, it reports a mistake and returns undefined. */
export async function readYaml(path: string, mistakes: Mistakes): Promise<YamlFile | undefined> {
  const relativePath = relative('', path);
  const file = relativePath.startsWith('..') ? path : relativePath;
  try {
    const text = await readText(path);
    const tree = parse(text.replace(/\r\n?/g, '\n'), file, mistakes);
    return tree && { tree, text };
  } catch (error) {
    const spot = { file, line: 1 };
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') {
      return mistakes.add(spot, 'There is no such file.', 'Check its path.');
    }
    const message = `The file cannot be read: ${messageOf(error)}.`;
    return mistakes.add(spot, message, 'Correct it, and save it as UTF-8.');
  }
}
