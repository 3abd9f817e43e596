import { suggest } from '../../core/index.js';
import type { Models } from '../../model/index.js';
import { inherit } from './assemble.js';
import { compileSchema } from './compile-schema.js';
import { compileSink } from './compile-sink.js';
import { compileSource } from './compile-source.js';
import { ENTITY } from './entity-shape.js';
import type { Entity } from './entity.js';
import type { Locate } from './locations.js';
import type { Mistakes } from './mistakes.js';
import { findModel, type ModelSource } from './model-columns.js';
import type { Catalogs, Domain } from './root-shape.js';
import { filler } from './variables.js';
import { childOf, textOf, type Tree } from './yaml-tree.js';

/** What the entities of one contract share. */
export interface Surroundings {
  readonly folder: string;
  readonly qualifiesIds: boolean;
  readonly domains: readonly Domain[];
  readonly sources: readonly Tree[];
  readonly variables: readonly (readonly [string, string])[];
  readonly locate: Locate;
  readonly catalogs: Catalogs | undefined;
  readonly models: Models;
  readonly modelSource: ModelSource;
  readonly mistakes: Mistakes;
}

export async function compileEntity(
  given: Tree,
  around: Surroundings,
): Promise<Entity | undefined> {
  const { folder, domains, locate, mistakes } = around;
  const named = childOf(given, 'domain');
  const ownName = textOf(childOf(given, 'name'));
  const domainName = textOf(named);
  const domain = domains.find(({ name }) => name === domainName);
  if (named && domainName && !domain) {
    return mistakes.add(
      named,
      `There is no domain "${domainName}".`,
      suggest(
        domainName,
        domains.map(({ name }) => name),
      ),
    );
  }
  const tree = inherit(given, around.sources, domain?.defaults, mistakes);
  const source = childOf(given, 'source');
  const own = Object.entries({
    'entity.name': ownName,
    'domain.name': domain?.name,
    'domain.incoming_dir': domain?.incoming_dir,
    resource: childOf(source, 'ref') && (textOf(childOf(source, 'resource')) ?? ownName),
  }).filter((entry): entry is [string, string] => entry[1] !== undefined);
  const fill = filler([...around.variables, ...own], mistakes);
  const declared = tree && ENTITY(tree, { mistakes, path: '', fill });
  if (!declared) return undefined;
  // A list of columns that could not be read has been reported.
  if (!declared.schema.columns && childOf(childOf(tree, 'schema'), 'columns')) return undefined;
  const model = declared.schema.model
    ? await findModel(declared.schema, folder, around.modelSource, mistakes)
    : undefined;
  if (declared.schema.model && !model) return undefined;

  const schema = compileSchema(declared, model, around.models, mistakes);
  const parts = [...(around.qualifiesIds && domain ? [domain.name] : []), declared.name];
  const entity = {
    ...schema,
    id: parts.join('.'),
    folder: parts.join('/'),
    declared,
    severity: declared.policy.severity,
    source: compileSource(declared.source, locate(declared.source), mistakes),
    sink: compileSink(declared, schema, around, mistakes),
    statePath: declared.state?.path === undefined ? undefined : locate(declared.state, 'local'),
  };
  for (const key of ['accepted', 'rejected', 'archive'] as const) {
    if (entity.sink[key] === entity.source.location) {
      mistakes.at(declared.sink, key, `sink.${key} is the source itself.`, 'Give it another path.');
    }
  }
  return entity;
}
