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
import { variableFiller } from './variables.js';
import { childOf, textOf, type Tree } from './yaml-tree.js';

/** What the entities of one contract share. */
export interface ContractContext {
  readonly folder: string;
  /** Whether an entity's id begins with its domain, as it does from version 0.3. */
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

/** Returns the variables that an entity has without declaring them. */
function builtInVariables(entity: Tree, domain: Domain | undefined): [string, string][] {
  const name = textOf(childOf(entity, 'name'));
  const source = childOf(entity, 'source');
  return Object.entries({
    'entity.name': name,
    'domain.name': domain?.name,
    'domain.incoming_dir': domain?.incoming_dir,
    resource: childOf(source, 'ref') && (textOf(childOf(source, 'resource')) ?? name),
  }).filter((entry): entry is [string, string] => entry[1] !== undefined);
}

/** Checks an entity. It returns undefined, having reported why, if the entity cannot be read. */
export async function compileEntity(
  written: Tree,
  context: ContractContext,
): Promise<Entity | undefined> {
  const { folder, domains, locate, mistakes } = context;
  const domainNode = childOf(written, 'domain');
  const domainName = textOf(domainNode);
  const domain = domains.find(({ name }) => name === domainName);
  if (domainNode && domainName && !domain) {
    const names = domains.map(({ name }) => name);
    return mistakes.add(
      domainNode,
      `There is no domain "${domainName}".`,
      suggest(domainName, names),
    );
  }
  const tree = inherit(written, context.sources, domain?.defaults, mistakes);
  const fill = variableFiller(
    [...context.variables, ...builtInVariables(written, domain)],
    mistakes,
  );
  const declared = tree && ENTITY(tree, { mistakes, path: '', fill });
  if (!declared) return undefined;
  // If the list of columns could not be read, that has already been reported.
  if (!declared.schema.columns && childOf(childOf(tree, 'schema'), 'columns')) return undefined;
  const model = declared.schema.model
    ? await findModel(declared.schema, folder, context.modelSource, mistakes)
    : undefined;
  if (declared.schema.model && !model) return undefined;

  const schema = compileSchema(declared, model, context.models, mistakes);
  const parts = [...(context.qualifiesIds && domain ? [domain.name] : []), declared.name];
  const entity = {
    ...schema,
    id: parts.join('.'),
    folder: parts.join('/'),
    declared,
    severity: declared.policy.severity,
    source: compileSource(declared.source, locate(declared.source), mistakes),
    sink: compileSink(declared, schema, context, mistakes),
    statePath: declared.state?.path === undefined ? undefined : locate(declared.state, 'local'),
  };
  for (const key of ['accepted', 'rejected', 'archive'] as const) {
    if (entity.sink[key] === entity.source.location) {
      mistakes.at(declared.sink, key, `sink.${key} is the source itself.`, 'Give it another path.');
    }
  }
  return entity;
}
