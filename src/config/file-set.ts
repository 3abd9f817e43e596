import { statSync } from 'node:fs';
import { dirname, isAbsolute, join, relative, resolve } from 'node:path';
import { BootError, type ProblemList, type Variables } from '../core/index.js';
import { interpolate } from './interpolate.js';
import { isDotenv, readSettingsFile } from './read-file.js';
import { plainOf, type Branch } from './tree.js';

const MAX_FILES = 200;
const code = 'TENON_INVALID_SETTING';

/** Changes when a file is written, replaced, made or removed, also behind a symbolic link. */
export function fingerprint(path: string): string {
  try {
    const { ino, size, mtimeMs, ctimeMs } = statSync(path);
    return [ino, size, mtimeMs, ctimeMs].join();
  } catch {
    return '';
  }
}

function located(given: string, folder: string): string {
  const path = resolve(folder, given.replaceAll('\\', '/'));
  const short = relative('', path);
  return short.startsWith('..') || isAbsolute(short) ? path : join(short);
}

/** Reads the files of one load, and remembers each that it looked for. */
export class FileSet {
  #count = 0;

  constructor(
    private readonly problems: ProblemList,
    private readonly fingerprints: Map<string, string>,
  ) {}

  /** The file's includes and then itself. `namedBy` is given for a file that must exist. */
  async read(
    given: string,
    variables: Variables,
    namedBy?: string,
    chain: readonly string[] = [],
  ): Promise<Branch[]> {
    const path = located(given, dirname(chain.at(-1) ?? ''));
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
      return namedBy === undefined
        ? []
        : this.#refuse(
            `${path}, named by ${namedBy}, does not exist.`,
            'Create it, or correct the path.',
          );
    }
    const includes = file.children.get('includes');
    if (!includes) return [file];
    const layers: Branch[] = [];
    for (const name of [
      plainOf(interpolate(includes, variables, this.problems, ['includes'])) ?? [],
    ].flat()) {
      if (typeof name === 'string' && !isDotenv(name)) {
        layers.push(...(await this.read(name, variables, includes.origin, [...chain, path])));
      } else {
        this.#refuse(
          `"includes" in ${includes.origin} has something that is not a config file.`,
          'List paths from its own folder. A .env file goes in "files".',
        );
      }
    }
    return [
      ...layers,
      { ...file, children: new Map([...file.children].filter(([key]) => key !== 'includes')) },
    ];
  }

  #refuse(message: string, fix: string): [] {
    this.problems.report({ code, message, fix });
    return [];
  }
}
