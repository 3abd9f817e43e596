import { lazyRequire } from './lazy-require.js';
import { BootError } from './tenon-error.js';

const withoutVersion = (name: string): string => name.replace(/(?<=.)@.*/, '');

/**
 * Loads a package that only some apps install, and throws a boot error if it is missing. `name` may
 * end in a version, `purpose` says what needs the package, and `load` imports it.
 */
export async function optionalPeer<T>(
  name: string,
  purpose: string,
  load: () => Promise<T>,
): Promise<T> {
  try {
    return await load();
  } catch (cause) {
    const { code = '', message } = cause as NodeJS.ErrnoException;
    if (!code.endsWith('MODULE_NOT_FOUND') || !message.includes(`'${withoutVersion(name)}'`)) {
      throw cause;
    }
    const problem = {
      code: 'TENON_MISSING_PACKAGE',
      message: `${purpose} needs the package ${name}.`,
      fix: `Run: npm install ${name}`,
    };
    throw new BootError([problem], { cause });
  }
}

function specifierOf(name: string, file: string | undefined): string {
  const bare = withoutVersion(name);
  if (!file) return bare;
  // If the package is missing, this throws an error that names the package and not the file.
  lazyRequire.resolve(`${bare}/package.json`);
  return `${bare}/${file}`;
}

/** Loads an optional CommonJS package, or `file` in it, with the errors of `optionalPeer`. */
export const requirePeer = <T>(name: string, purpose: string, file?: string): Promise<T> =>
  optionalPeer(name, purpose, () => Promise.resolve(lazyRequire(specifierOf(name, file)) as T));

/** Finds the path of an optional package, or of `file` in it, without loading it. */
export const findPeer = (name: string, purpose: string, file?: string): Promise<string> =>
  optionalPeer(name, purpose, () => Promise.resolve(lazyRequire.resolve(specifierOf(name, file))));
