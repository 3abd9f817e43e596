import { statSync } from 'node:fs';
import { dirname, isAbsolute, join, relative, resolve } from 'node:path';
import { BootError, type ProblemList, type Variables } from '../core/index.js';
import { interpolate } from './interpolate.js';
import { isDotenv, readSettingsFile } from './read-file.js';
import { plainOf, type Branch, type Entry } from './tree.js';

const MAX_FILES = 200;
const code = 'TENON_INVALID_SETTING';

/**
 * Returns text that changes when a file is written, replaced, created or removed, even behind a
 * symbolic link. It is empty for a missing file.
 */
export function fingerprint(path: string): string {
  try {
    const { ino, size, mtimeMs, ctimeMs } = statSync(path);
    return [ino, size, mtimeMs, ctimeMs].join();
  } catch {
    return '';
  }
}

/** Resolves a path against a folder. The result is relative if it is inside the working folder. */
function locate(name: string, folder: string): string {
  const path = resolve(folder, name.replaceAll('\\', '/'));
  const fromCwd = relative('', path);
  return fromCwd.startsWith('..') || isAbsolute(fromCwd) ? path : join(fromCwd);
}

/** Reads the files of one load, and remembers each that it looked for. */
export class FileSet {
  #count = 0;

  constructor(
    private readonly problems: ProblemList,
    private readonly fingerprints: Map<string, string>,
  ) {}

  /**
   * Returns the layers of a file: its includes, and then the file itself. Pass `namedBy` for a file
   * that must exist. `chain` lists the files whose includes led here.
   */
  async read(
    name: string,
    variables: Variables,
    namedBy?: string,
    chain: readonly string[] = [],
  ): Promise<Branch[]> {
    const path = locate(name, dirname(chain.at(-1) ?? ''));
    if (chain.includes(path)) {
      return this.#refuse(`${[...chain, path].join(' includes ')}.`, 'Break the circle.');
    }
    if (++this.#count > MAX_FILES) {
      return this.#refuse(`The settings take more than ${MAX_FILES} files.`, 'Use fewer includes.');
    }
    this.fingerprints.set(resolve(path), fingerprint(path));
    let file: Branch | undefined;
    try {
      file = await readSettingsFile(path, code);
    } catch (error) {
      if (!(error instanceof BootError)) throw error;
      for (const problem of error.problems) this.problems.report(problem);
      return [];
    }
    if (!file) {
      if (namedBy === undefined) return [];
      return this.#refuse(
        `${path}, named by ${namedBy}, does not exist.`,
        'Create it, or correct the path.',
      );
    }
    const includes = file.children.get('includes');
    if (!includes) return [file];
    const included = await this.#readIncludes(includes, variables, [...chain, path]);
    const children = new Map(file.children);
    children.delete('includes');
    return [...included, { ...file, children }];
  }

  async #readIncludes(
    includes: Entry,
    variables: Variables,
    chain: readonly string[],
  ): Promise<Branch[]> {
    const names = plainOf(interpolate(includes, variables, this.problems, ['includes'])) ?? [];
    const layers: Branch[] = [];
    for (const name of [names].flat()) {
      if (typeof name === 'string' && !isDotenv(name)) {
        layers.push(...(await this.read(name, variables, includes.origin, chain)));
      } else {
        this.#refuse(
          `"includes" in ${includes.origin} has something that is not a config file.`,
          'List paths from its own folder. A .env file goes in "files".',
        );
      }
    }
    return layers;
  }

  #refuse(message: string, fix: string): [] {
    this.problems.report({ code, message, fix });
    return [];
  }
}
