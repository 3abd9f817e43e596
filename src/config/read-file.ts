import { readFile, stat } from 'node:fs/promises';
import { basename, extname } from 'node:path';
import { BootError, decodeText, EncodingError, messageOf, type ErrorCode } from '../core/index.js';
import { parseDotenv } from './formats/dotenv.js';
import { parseIni } from './formats/ini.js';
import { SyntaxFault, type Parsed } from './formats/parsed.js';
import { toEntry, type Branch } from './tree.js';

/** This limit is far above any real settings file, and small enough to parse at once. */
const MAX_FILE_BYTES = 1024 * 1024;

/** Matches a line with a double-quoted Windows path whose backslashes are not doubled. */
const UNESCAPED_WINDOWS_PATH = /^[^#]*?(?<![^\s:=,[])"(?:[a-z]:|\.\.?)\\[^\\]/i;

export const EXTENSIONS = ['.json', '.yaml', '.yml', '.toml', '.ini'];

export const isDotenv = (path: string): boolean => /^\.env(?:\.|$)|\.env$/i.test(basename(path));

export async function readText(path: string): Promise<string> {
  const stats = await stat(path);
  if (!stats.isFile()) throw new Error('it is not a file');
  if (stats.size > MAX_FILE_BYTES) throw new RangeError('it is larger than 1 MB');
  return decodeText(await readFile(path));
}

async function parse(text: string, path: string): Promise<Parsed> {
  const extension = extname(path).toLowerCase();
  if (isDotenv(path)) return parseDotenv(text);
  if (!EXTENSIONS.includes(extension)) {
    throw new Error(`its name ends in none of ${EXTENSIONS.join(', ')} and .env`);
  }
  if (extension === '.ini') return parseIni(text);
  // These formats would read "C:\temp\new" with a tab and a line break in it.
  const lineIndex = text.split('\n').findIndex((line) => UNESCAPED_WINDOWS_PATH.test(line));
  if (lineIndex >= 0) {
    throw new SyntaxFault('a backslash inside double quotes must be doubled', lineIndex + 1);
  }
  if (extension === '.toml') {
    const { parseToml } = await import('./formats/toml.js');
    return parseToml(text);
  }
  const { parseYaml } = await import('./formats/yaml.js');
  return parseYaml(text, extension === '.json' ? 'json' : 'core');
}

/** Reads the settings in a file. Returns undefined if there is no such file. */
export async function readSettingsFile(path: string, code: ErrorCode): Promise<Branch | undefined> {
  const refuse = (predicate: string, fix: string): never => {
    throw new BootError([{ code, message: `${path} ${predicate}`, fix }]);
  };
  try {
    const text = (await readText(path)).replace(/\r\n?/g, '\n');
    const { values, lines } = await parse(text, path);
    const originOf = (keys: readonly string[]): string => {
      const line = lines.get(keys.join('.'));
      if (line !== undefined) return `${path}:${line}`;
      return keys.length > 0 ? originOf(keys.slice(0, -1)) : path;
    };
    const entry = toEntry(values ?? {}, originOf, !isDotenv(path));
    if ('children' in entry) return entry;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
    if (error instanceof EncodingError) refuse(`${error.message}.`, 'Save it as UTF-8.');
    refuse(`cannot be read: ${messageOf(error)}.`, 'Correct the file.');
  }
  return refuse('does not hold keys and values.', 'Make its top level an object.');
}
