import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { environmentOf, type ProblemList, type Variables } from '../core/index.js';
import { expect, type SettingsShape } from './check-settings.js';
import { FileSet } from './file-set.js';
import { interpolate } from './interpolate.js';
import { EXTENSIONS, isDotenv } from './read-file.js';
import { EMPTY, mergeEntries, plainOf, toEntry, type Branch } from './tree.js';
import { variableLayers } from './variables.js';

/** Where settings come from. */
export interface ConfigOptions {
  /** Holds `app.<ext>` and `app.<environment>.<ext>`, and perhaps `.env` and `.env.<environment>`. */
  readonly folder?: string;
  /** Further files, which must exist. Later ones win. */
  readonly files?: readonly string[];
  /** By default `APPLICATION_ENVIRONMENT`, else `NODE_ENV`, else `development`. */
  readonly environment?: string;
  /** In place of `process.env`. */
  readonly variables?: Variables;
  /** Settings that win over all others, as a test needs. */
  readonly values?: Readonly<Record<string, unknown>>;
  /** `false` lets an app ignore sections that none of its classes declares. */
  readonly strict?: boolean;
  /** `false` keeps an app's flows from following the files. */
  readonly watch?: boolean;
}

export const CONFIG_OPTIONS: SettingsShape & Record<keyof ConfigOptions, unknown> = {
  folder: expect.that(
    'the path of a folder that exists',
    (value) => typeof value === 'string' && existsSync(value.replaceAll('\\', '/')),
  ),
  files: expect.texts,
  environment: expect.text,
  variables: expect.object,
  values: expect.object,
  strict: expect.boolean,
  watch: expect.boolean,
};

export interface SourcePlan extends ConfigOptions {
  /** A further folder to look for `.env` files in. */
  readonly root?: string;
  /** Whether `PORT`, `DATABASE_URL` and the like count. */
  readonly hasShortNames?: boolean;
}

/** Everything that one reading of the files and variables found. */
export interface Sources {
  readonly plan: SourcePlan;
  readonly environment: string;
  readonly tree: Branch;
  readonly variables: Variables;
  readonly originOf: (variable: string) => string;
  readonly fingerprints: ReadonlyMap<string, string>;
}

/** Rejects if a file cannot be read, since all that it holds would then be reported as missing. */
export async function readSources(
  given: SourcePlan,
  problems: ProblemList,
  fingerprints = new Map<string, string>(),
): Promise<Sources> {
  const plan = { ...given, variables: { ...(given.variables ?? process.env) } };
  const { folder, files = [] } = plan;
  const fileSet = new FileSet(problems, fingerprints);
  const variables = { ...plan.variables };
  const origins = new Map<string, string>();
  const readVariables = async (path: string, namedBy?: string): Promise<void> => {
    for (const [name, entry] of (await fileSet.read(path, variables, namedBy))[0]?.children ?? []) {
      if (plan.variables[name]) continue;
      variables[name] = String(plainOf(entry));
      origins.set(name, ` (${entry.origin})`);
    }
  };
  const before = problems.size;
  const folders = [plan.root, folder].filter((path) => path !== undefined);
  for (const path of folders) await readVariables(join(path, '.env'));
  const named = files.filter(isDotenv);
  for (const path of named) await readVariables(path, '"files"');
  const environment = plan.environment?.toLowerCase() ?? environmentOf(variables);
  const suffixes = /^[\w.-]+$/.test(environment) ? [`.${environment}`] : [];
  for (const suffix of suffixes) {
    for (const path of folders) await readVariables(join(path, `.env${suffix}`));
  }
  // Again, so that they win over the folder's.
  for (const path of named) await readVariables(path, '"files"');

  const layers: Branch[] = [];
  for (const suffix of folder === undefined ? [] : ['', ...suffixes]) {
    for (const extension of EXTENSIONS) {
      layers.push(
        ...(await fileSet.read(join(folder ?? '', `app${suffix}${extension}`), variables)),
      );
    }
  }
  for (const path of files.filter((name) => !isDotenv(name))) {
    layers.push(...(await fileSet.read(path, variables, '"files"')));
  }
  if (problems.size > before) problems.throwIfAny();

  const originOf = (name: string): string => `the variable ${name}${origins.get(name) ?? ''}`;
  const merged = [
    ...layers,
    ...variableLayers(variables, originOf, plan.hasShortNames ?? true),
    toEntry(plan.values ?? {}, () => 'config.values'),
  ].reduce((all, layer) => ({ ...mergeEntries(all, layer), origin: EMPTY.origin }), EMPTY);
  // After the merge, so that a value that has been replaced needs no variable.
  const tree = interpolate(merged, variables, problems) as Branch;
  return { plan, environment, tree, variables, originOf, fingerprints };
}
