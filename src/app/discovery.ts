import { realpathSync } from 'node:fs';
import { relative, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { componentMetadata } from '../container/index.js';
import { finishesWithin, isClass, isRecord, type Class, type ProblemList } from '../core/index.js';
import { isRouteDeclaration } from '../http/index.js';
import { modelOptions } from '../model/index.js';
import { importFailure } from './import-failure.js';
import { checkOptions, mergeOptions } from './merge-options.js';
import type { AppOptions } from './options.js';

const IMPORT_TIMEOUT_MS = 30_000;
const NEVER_DISCOVERED = [
  '**/node_modules/**',
  '**/*.{test,spec,d}.*',
  '**/*.{map,json,tsbuildinfo}',
];

function realPath(file: string): string {
  try {
    return realpathSync(file);
  } catch {
    return file;
  }
}

/** Lists the files on the call stack. Discovery skips them, because importing a file that awaits the app would never finish. */
export function callingFiles(entry = ''): string[] {
  const urls = new Error().stack?.match(/file:\/\/.+?(?=:\d+:\d+)/g) ?? [];
  return [entry, process.argv[1] ?? '', ...urls.map((url) => fileURLToPath(url))].map(realPath);
}

const isComponent = (value: unknown): value is Class =>
  isClass(value) && (componentMetadata(value) ?? modelOptions(value)) !== undefined;

async function exportsOf(file: string, problems: ProblemList): Promise<Record<string, unknown>> {
  try {
    const loading = import(pathToFileURL(file).href) as Promise<Record<string, unknown>>;
    if (await finishesWithin(IMPORT_TIMEOUT_MS, loading)) return await loading;
    throw new Error(
      `it has not finished in ${IMPORT_TIMEOUT_MS / 1000} s, and may be waiting for the app itself`,
    );
  } catch (error) {
    problems.report(await importFailure(file, error));
    return {};
  }
}

function declarationsIn(exported: Record<string, unknown>): AppOptions {
  // A CommonJS module's exports, and a manifest's lists, are one level down.
  const values = Object.values({
    ...(isRecord(exported.default) && exported.default),
    ...exported,
  }).flat();
  return { components: values.filter(isComponent), routes: values.filter(isRouteDeclaration) };
}

async function findFiles(
  globs: readonly string[],
  cwd: string,
  problems: ProblemList,
): Promise<string[]> {
  const { glob } = await import('tinyglobby');
  const patterns = globs.map((pattern) => pattern.replaceAll('\\', '/'));
  const files = await glob(patterns, { cwd, absolute: true, ignore: NEVER_DISCOVERED });
  if (files.length === 0) {
    const message = `No file in ${resolve(cwd)} matches ${globs.join(', ')}.`;
    problems.report({
      code: 'TENON_DISCOVERY_FAILED',
      message,
      fix: 'Build the project first, and match its compiled .js files.',
    });
  }
  return files.sort();
}

/** Imports what `discover` and `manifest` name, relative to `cwd`, and returns what they declare. */
export async function discover(
  { discover: globs = [], manifest }: AppOptions,
  cwd: string,
  callers: readonly string[],
  problems: ProblemList,
): Promise<AppOptions> {
  const layers: AppOptions[] = [];
  const files = globs.length > 0 ? await findFiles(globs, cwd, problems) : [];
  for (const file of files.filter((candidate) => !callers.includes(realPath(candidate)))) {
    layers.push(declarationsIn(await exportsOf(file, problems)));
  }
  if (manifest !== undefined) {
    const file = resolve(cwd, manifest);
    const exported = await exportsOf(file, problems);
    const isCommonJs = isRecord(exported.default) && exported.default.__esModule === true;
    const options = isCommonJs ? (exported.default as typeof exported).default : exported.default;
    layers.push(declarationsIn(exported));
    if (isRecord(options) && !isRouteDeclaration(options)) {
      layers.push(checkOptions(options, relative('', file), problems));
    }
  }
  return mergeOptions(...layers);
}
