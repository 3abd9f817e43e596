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
  /**
   * The folder that holds `app.<ext>` and `app.<environment>.<ext>`, and perhaps `.env` and
   * `.env.<environment>`.
   */
  readonly folder?: string;
  /** Further files, which must exist. A later file overrides an earlier one. */
  readonly files?: readonly string[];
  /**
   * The environment's name. By default `APPLICATION_ENVIRONMENT`, else `NODE_ENV`, else
   * `development`.
   */
  readonly environment?: string;
  /** The environment variables to read instead of `process.env`. */
  readonly variables?: Variables;
  /** Settings that override all others, which is useful in tests. */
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

/** The variables of one load, and the environment that they select. */
type LoadedVariables = Pick<Sources, 'environment' | 'variables' | 'originOf'>;

/** Returns the suffix of an environment's files, or none if its name is not safe in a file name. */
const suffixesOf = (environment: string): string[] =>
  /^[\w.-]+$/.test(environment) ? [`.${environment}`] : [];

/** Adds the `.env` files to the process's variables, which they never override. */
async function readVariables(
  plan: SourcePlan,
  processVariables: Variables,
  fileSet: FileSet,
): Promise<LoadedVariables> {
  const variables = { ...processVariables };
  const origins = new Map<string, string>();
  const readDotenv = async (path: string, namedBy?: string): Promise<void> => {
    const [file] = await fileSet.read(path, variables, namedBy);
    for (const [name, entry] of file?.children ?? []) {
      if (processVariables[name]) continue;
      variables[name] = String(plainOf(entry));
      origins.set(name, ` (${entry.origin})`);
    }
  };
  const folders = [plan.root, plan.folder].filter((path) => path !== undefined);
  const listedFiles = (plan.files ?? []).filter(isDotenv);

  for (const folder of folders) await readDotenv(join(folder, '.env'));
  for (const path of listedFiles) await readDotenv(path, '"files"');
  const environment = plan.environment?.toLowerCase() ?? environmentOf(variables);
  for (const suffix of suffixesOf(environment)) {
    for (const folder of folders) await readDotenv(join(folder, `.env${suffix}`));
  }
  // The listed files are read again, so that they override the environment's files too.
  for (const path of listedFiles) await readDotenv(path, '"files"');

  const originOf = (name: string): string => `the variable ${name}${origins.get(name) ?? ''}`;
  return { environment, variables, originOf };
}

/** Reads the config files as layers, of which the later override the earlier. */
async function readFileLayers(
  { folder, files = [] }: SourcePlan,
  { environment, variables }: LoadedVariables,
  fileSet: FileSet,
): Promise<Branch[]> {
  const layers: Branch[] = [];
  if (folder !== undefined) {
    for (const suffix of ['', ...suffixesOf(environment)]) {
      for (const extension of EXTENSIONS) {
        const path = join(folder, `app${suffix}${extension}`);
        layers.push(...(await fileSet.read(path, variables)));
      }
    }
  }
  for (const path of files.filter((name) => !isDotenv(name))) {
    layers.push(...(await fileSet.read(path, variables, '"files"')));
  }
  return layers;
}

/**
 * Reads and merges the files and variables. It rejects if a file cannot be read, since all that
 * the file holds would otherwise be reported as missing.
 */
export async function readSources(
  options: SourcePlan,
  problems: ProblemList,
  fingerprints = new Map<string, string>(),
): Promise<Sources> {
  const plan = { ...options, variables: { ...(options.variables ?? process.env) } };
  const fileSet = new FileSet(problems, fingerprints);
  const problemsBefore = problems.size;
  const loaded = await readVariables(plan, plan.variables, fileSet);
  const fileLayers = await readFileLayers(plan, loaded, fileSet);
  if (problems.size > problemsBefore) problems.throwIfAny();

  const { environment, variables, originOf } = loaded;
  const merged = [
    ...fileLayers,
    ...variableLayers(variables, originOf, plan.hasShortNames ?? true),
    toEntry(plan.values ?? {}, () => 'config.values'),
  ].reduce((all, layer) => ({ ...mergeEntries(all, layer), origin: EMPTY.origin }), EMPTY);
  // Interpolation comes after the merge, so that a value that was overridden needs no variable.
  const tree = interpolate(merged, variables, problems) as Branch;
  return { plan, environment, tree, variables, originOf, fingerprints };
}
