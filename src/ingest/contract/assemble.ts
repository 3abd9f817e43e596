// A contract may be spread over several files, and its entities may inherit settings. This file
// assembles each entity into one tree.
import { readdir } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { suggest } from '../../core/index.js';
import type { Mistakes } from './mistakes.js';
import type { Root } from './root-shape.js';
import { list, object, rawTree } from './shapes.js';
import { childOf, overlay, readYaml, textOf, type Tree } from './yaml-tree.js';

export interface Parts {
  readonly domains: Tree[];
  readonly sources: Tree[];
  readonly entities: Tree[];
}

const SOURCES_FILE = object({ sources: list(rawTree) }, {});

function without(tree: Tree, ...keys: string[]): Tree {
  if (!('entries' in tree)) return tree;
  return { ...tree, entries: new Map([...tree.entries].filter(([key]) => !keys.includes(key))) };
}

/**
 * Adds a domain's file to `parts`, and every other `.yml` file beside it as an entity of that
 * domain.
 */
async function includeDomain(file: string, parts: Parts, mistakes: Mistakes): Promise<void> {
  const domain = (await readYaml(file, mistakes))?.tree;
  const name = childOf(domain, 'name');
  if (domain) parts.domains.push(domain);
  if (!name) return;
  for (const sibling of (await readdir(dirname(file))).sort()) {
    const path = join(dirname(file), sibling);
    if (!sibling.endsWith('.yml') || path === resolve(file)) continue;
    const entity = (await readYaml(path, mistakes))?.tree;
    const statedDomain = childOf(entity, 'domain');
    if (statedDomain && textOf(statedDomain) !== textOf(name)) {
      mistakes.add(
        statedDomain,
        `domain is not "${String(textOf(name))}", that of its folder.`,
        'Remove it.',
      );
    }
    if (entity) {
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

/**
 * Merges an entity over the shared source that it refers to, and the result over its domain's
 * defaults.
 */
export function inherit(
  entity: Tree,
  sources: readonly Tree[],
  defaults: Tree | undefined,
  mistakes: Mistakes,
): Tree | undefined {
  const base = defaults && without(defaults, 'name', 'domain');
  const entitySource = childOf(entity, 'source');
  const ref = childOf(entitySource, 'ref');
  if (!entitySource || !ref || !('entries' in entity)) return overlay(base, entity);
  const names = sources.map((source) => textOf(childOf(source, 'name')) ?? '');
  const name = textOf(ref) ?? '';
  const source = sources[names.indexOf(name)];
  if (!source) return mistakes.add(ref, `There is no source "${name}".`, suggest(name, names));
  if (names.lastIndexOf(name) !== names.indexOf(name)) {
    return mistakes.add(source, `Two sources are named "${name}".`, 'Rename one.');
  }
  const joined = overlay(without(source, 'name'), without(entitySource, 'ref', 'resource'));
  return overlay(base, { ...entity, entries: new Map(entity.entries).set('source', joined) });
}
