import { readFile } from 'node:fs/promises';
import { extname } from 'node:path';
import { BootError, decodeText, EncodingError, messageOf, type ErrorCode } from '../core/index.js';
import { isRecord } from '../model/index.js';

/** Far above any real settings file, and small enough to parse at once. */
const MAX_FILE_SIZE = 1024 * 1024;

async function parse(text: string, extension: string): Promise<unknown> {
  // YAML's parser also reads JSON, and unlike JSON.parse it names the line and refuses a repeated key.
  const { parse: parseYaml } = await import('yaml');
  const source = text.replace(/\r\n?/g, '\n');
  return parseYaml(source, { schema: extension === '.json' ? 'json' : 'core' }) as unknown;
}

/** The keys and values of a JSON or YAML file, or undefined when there is no such file. */
export async function readSettingsFile(
  path: string,
  code: ErrorCode,
): Promise<Record<string, unknown> | undefined> {
  const refuse = (predicate: string, fix: string, cause?: unknown): never => {
    throw new BootError([{ code, message: `${path} ${predicate}`, fix }], { cause });
  };
  let value: unknown;
  try {
    const bytes = await readFile(path);
    if (bytes.length > MAX_FILE_SIZE) throw new RangeError('it is larger than 1 MB');
    value = (await parse(decodeText(bytes), extname(path))) ?? {};
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
    if (error instanceof EncodingError) refuse(`${error.message}.`, 'Save it as UTF-8.', error);
    // Only the first line: the rest quotes the file, which may hold secrets.
    refuse(
      `cannot be read: ${messageOf(error).replace(/:?\n[^]*/, '')}.`,
      'Correct the file.',
      error,
    );
  }
  return isRecord(value)
    ? value
    : refuse('does not hold keys and values.', 'Make its top level an object.');
}
