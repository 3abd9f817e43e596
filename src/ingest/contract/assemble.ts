// A contract may be spread over files, and its entities may inherit. This gives each as one tree.
import { readdir } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { suggest } from '../../core/index.js';
import type { Mistakes } from './mistakes.js';
import type { Root } from './root-shape.js';
import { kept, list, object } from './shapes.js';
import { childOf, overlay, readYaml, textOf, type Tree } from './yaml-tree.js';

export interface Parts {
  readonly domains: Tree[];
  readonly sources: Tree[];
  readonly entities: Tree[];
}

const SOURCES_FILE = object({ sources: list(kept) }, {});

function without(tree: Tree, ...keys: string[]): Tree {
  if (!('entries' in tree)) return tree;
  return { ...tree, entries: new Map([...tree.entries].filter(([key]) => !keys.includes(key))) };
}

/** A domain's file, and every other `.yml` beside it as one of its entities. */
async function includeDomain(file: string, parts: Parts, mistakes: Mistakes): Promise<void> {
  const domain = (await readYaml(file, mistakes))?.tree;
  const name = childOf(domain, 'name');
  if (domain) parts.domains.push(domain);
  for (const sibling of name ? (await readdir(dirname(file))).sort() : []) {
    const path = join(dirname(file), sibling);
    if (!sibling.endsWith('.yml') || path === resolve(file)) continue;
    const entity = (await readYaml(path, mistakes))?.tree;
    const own = childOf(entity, 'domain');
    if (own && textOf(own) !== textOf(name)) {
      mistakes.add(
        own,
        `domain is not "${String(textOf(name))}", that of its folder.`,
        'Remove it.',
      );
    }
    if (entity && name) {
      parts.entities.push(overlay({ ...entity, entries: new Map([['domain', name]]) }, entity));
    }
  }
}

export async function gatherParts(root: Root, folder: string, mistakes: Mistakes): Promise<Parts> {
  const { include = {}, domains = [], sources = [], entities = [] } = root;
  const parts = { domains: [...domains], sources: [...sources], entities: [...entities] };
  const file = include.sources && (await readYaml(resolve(folder, include.sources), mistakes));
  if (file) parts.sources.push(...(SOURCES_FILE(file.tree, { mistakes, path: '' })?.sources ?? []));
  for (const pattern of include.domains ?? []) {
    const { glob } = await import('tinyglobby');
    const files = await glob(pattern, { cwd: folder, absolute: true, expandDirectories: false });
    if (files.length === 0) {
      mistakes.at(include, 'domains', `No file matches ${pattern}.`, 'Correct the pattern.');
    }
    for (const found of files.sort()) await includeDomain(found, parts, mistakes);
  }
  return parts;
}

/** The entity over the source that it refers to, and that over its domain's defaults. */
export function inherit(
  entity: Tree,
  sources: readonly Tree[],
  defaults: Tree | undefined,
  mistakes: Mistakes,
): Tree | undefined {
  const base = defaults && without(defaults, 'name', 'domain');
  const own = childOf(entity, 'source');
  const ref = childOf(own, 'ref');
  if (!own || !ref || !('entries' in entity)) return overlay(base, entity);
  const names = sources.map((source) => textOf(childOf(source, 'name')) ?? '');
  const name = textOf(ref) ?? '';
  const source = sources[names.indexOf(name)];
  if (!source || names.lastIndexOf(name) !== names.indexOf(name)) {
    return source
      ? mistakes.add(source, `Two sources are named "${name}".`, 'Rename one.')
      : mistakes.add(ref, `There is no source "${name}".`, suggest(name, names));
  }
  const joined = overlay(without(source, 'name'), without(own, 'ref', 'resource'));
  return overlay(base, { ...entity, entries: new Map(entity.entries).set('source', joined) });
}
