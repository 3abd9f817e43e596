import { createHash } from 'node:crypto';
import { dirname, resolve } from 'node:path';
import type { EtlSettings } from '../../lake/index.js';
import type { Models } from '../../model/index.js';
import { gatherParts } from './assemble.js';
import { catalogSettings } from './catalogs.js';
import { compileEntity } from './compile-entity.js';
import type { Entity } from './entity.js';
import { locator, registryOf } from './locations.js';
import { Mistakes, type ContractProblem } from './mistakes.js';
import type { ModelSource } from './model-columns.js';
import {
  DOMAIN,
  ENV,
  PROFILE,
  ROOT,
  VARIABLES,
  type Domain,
  type Profile,
  type Root,
} from './root-shape.js';
import { variableFiller } from './variables.js';
import { childOf, readYaml, type Tree, type YamlFile } from './yaml-tree.js';

/** A file that a contract was read from. */
export interface Origin {
  readonly path: string;
  readonly checksum: string;
}

/** A contract that has been checked. */
export interface CompiledContract {
  readonly file: Origin;
  readonly profileFile: Origin | undefined;
  readonly root: Root;
  readonly profile: Profile | undefined;
  readonly variables: Readonly<Record<string, string>>;
  readonly domains: readonly Domain[];
  readonly entities: readonly Entity[];
  readonly reports: string;
  readonly places: Pick<EtlSettings, 'storages' | 'catalogs'>;
  readonly warnings: readonly ContractProblem[];
}

export interface CompileOptions {
  readonly profile?: string | undefined;
  readonly variables?: Readonly<Record<string, string>> | undefined;
  readonly models: Models;
  readonly modelSource: ModelSource;
}

export const checksumOf = (text: string): string =>
  `sha256:${createHash('sha256').update(text).digest('hex')}`;

/** Lists the variables from the lowest precedence to the highest. */
async function variablesOf(
  contract: Tree,
  profile: Tree | undefined,
  callerVariables: CompileOptions['variables'],
  folder: string,
  mistakes: Mistakes,
): Promise<[string, string][]> {
  const read = (tree: Tree | undefined, path: string): Record<string, string> | undefined =>
    tree && VARIABLES(tree, { mistakes, path });
  const block = childOf(contract, 'env');
  const env = block && 'entries' in block ? ENV(block, { mistakes, path: 'env' }) : undefined;
  const file =
    env?.file === undefined ? undefined : await readYaml(resolve(folder, env.file), mistakes);
  return [
    read(childOf(profile, 'variables'), 'variables'),
    callerVariables,
    read(file?.tree, ''),
    env?.vars,
  ].flatMap((values) => Object.entries(values ?? {}));
}

function checkUniqueIds(entities: readonly Entity[], mistakes: Mistakes): void {
  const ids = new Set<string>();
  for (const { id, declared } of entities) {
    if (ids.has(id)) {
      mistakes.at(declared, 'name', `Two entities are named "${id}".`, 'Rename one.');
    }
    ids.add(id);
  }
}

function checkSharedSinks(entities: readonly Entity[], mistakes: Mistakes): void {
  const writers = new Map<string, Entity>();
  for (const entity of entities) {
    const { sink } = entity.declared;
    const key = JSON.stringify([entity.sink.table.location, sink.accepted.duckdb]);
    const earlier = writers.get(key);
    if (earlier && earlier.id !== entity.id && entity.sink.mode === 'overwrite') {
      mistakes.at(
        sink,
        'accepted',
        `"${entity.id}" would overwrite the accepted rows of "${earlier.id}".`,
        'Give each a path of its own, or have it append.',
      );
    }
    writers.set(key, entity);
  }
}

/** Reads and checks a contract. It throws a `ContractError` that lists every mistake. */
export async function compileContract(
  path: string,
  { profile: profilePath, variables: callerVariables = {}, models, modelSource }: CompileOptions,
): Promise<CompiledContract> {
  const mistakes = new Mistakes();
  const folder = dirname(resolve(path));
  const file = await readYaml(resolve(path), mistakes);
  const profileFile =
    profilePath === undefined ? undefined : await readYaml(resolve(profilePath), mistakes);
  if (!file || mistakes.count > 0) throw mistakes.toError();
  const variables = await variablesOf(
    file.tree,
    profileFile?.tree,
    callerVariables,
    folder,
    mistakes,
  );
  const reading = { mistakes, path: '', fill: variableFiller(variables, mistakes) };
  const profile = profileFile && PROFILE(profileFile.tree, reading);
  const root = ROOT(file.tree, reading);
  if (!root) throw mistakes.toError();

  const parts = await gatherParts(root, folder, mistakes);
  const domains = parts.domains.flatMap(
    (tree) => DOMAIN(tree, { ...reading, path: 'domains' }) ?? [],
  );
  const declaredStorages = profile?.storages ?? root.storages ?? root.filesystems;
  const catalogs = profile?.catalogs ?? root.catalogs;
  const storages = registryOf(declaredStorages, mistakes);
  const locate = locator(declaredStorages, storages, folder, mistakes);
  const [major = 0, minor = 0] = root.version.split('.').map(Number);
  const context = {
    folder,
    qualifiesIds: major > 0 || minor >= 3,
    domains,
    sources: parts.sources,
    variables,
    locate,
    catalogs,
    models,
    modelSource,
    mistakes,
  };
  const entities: Entity[] = [];
  for (const tree of parts.entities) {
    const entity = await compileEntity(tree, context);
    if (entity) entities.push(entity);
  }
  if (parts.entities.length === 0 && mistakes.count === 0) {
    mistakes.at(root, 'entities', 'The contract has no entities.', 'Add one.');
  }
  checkUniqueIds(entities, mistakes);
  checkSharedSinks(entities, mistakes);
  const reports = locate(root.report?.path ? root.report : { ...root.report, path: 'report' });
  mistakes.throwIfAny();
  const origin = (from: string, { text }: YamlFile): Origin => ({
    path: resolve(from),
    checksum: checksumOf(text),
  });
  return {
    file: origin(path, file),
    profileFile: profileFile && origin(profilePath ?? '', profileFile),
    root,
    profile,
    variables: callerVariables,
    domains,
    entities,
    reports,
    places: { storages, catalogs: catalogSettings(catalogs) },
    warnings: mistakes.warnings,
  };
}
